! Cells that decay at one shared rate, u' = -k u, dealt out among the ranks. The output is their
! total. With the argument `forgetful`, the adjoint does not sum the rate's share across ranks:
! it is right on one rank, and wrong on two.
module decay
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use mpi_f08
  use saltus
  implicit none
  integer, parameter :: cells = 4, rate = cells + 1
  integer :: rank, ranks
  character(len=16) :: mode
contains

  subroutine broadcast(numbers)
    real(wp), intent(inout) :: numbers(:)

    call MPI_Bcast(numbers, size(numbers), MPI_REAL8, 0, MPI_COMM_WORLD)
  end subroutine

  subroutine forward(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run

    y = sum(x(rank + 1:cells:ranks))*(1 - x(rate)/run%steps)**run%steps
    call MPI_Allreduce(MPI_IN_PLACE, y, 1, MPI_REAL8, MPI_SUM, MPI_COMM_WORLD)
  end subroutine

  subroutine adjoint(x, ybar, xbar, run)
    real(wp), intent(in) :: x(:), ybar(:)
    real(wp), intent(out) :: xbar(:)
    type(saltus_run), intent(inout) :: run
    real(wp) :: factor
    integer :: summed

    factor = 1 - x(rate)/run%steps
    xbar = 0
    xbar(rank + 1:cells:ranks) = ybar(1)*factor**run%steps
    xbar(rate) = -ybar(1)*sum(x(rank + 1:cells:ranks))*factor**(run%steps - 1)
    summed = merge(cells, cells + 1, mode == "forgetful")
    call MPI_Allreduce(MPI_IN_PLACE, xbar, summed, MPI_REAL8, MPI_SUM, MPI_COMM_WORLD)
  end subroutine

end module

program main
  use decay
  implicit none

  call get_command_argument(1, mode)
  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  call saltus_serve(x0=[1.0_wp, 1.1_wp, 1.2_wp, 1.3_wp, 0.8_wp], outputs=1, steps=50, order=1, &
                    forward=forward, adjoint=adjoint, input_names="u:4, rate", &
                    rank=rank, broadcast=broadcast)
  call MPI_Finalize()
end program
