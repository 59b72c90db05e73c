! Xu's model with a snapped switch. An argument makes its forward run fail.
module xu
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus
  implicit none
  character(len=8) :: mode

  interface
    subroutine c_abort() bind(c, name="abort")
    end subroutine
  end interface

contains

  subroutine forward(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run
    integer :: k

    print *, "integrating"
    if (mode == "refuse") run%refusal = "too dry"
    if (mode == "exit") stop 4
    if (mode == "crash") call c_abort()
    y = x
    do k = 1, run%steps
      y = y + merge(0.5_wp, 1.0_wp, y > 0.38_wp)/run%steps
    end do
  end subroutine

  subroutine adjoint(x, ybar, xbar, run)
    real(wp), intent(in) :: x(:), ybar(:)
    real(wp), intent(out) :: xbar(:)
    type(saltus_run), intent(inout) :: run

    if (size(xbar) /= size(x) .or. run%stop /= run%steps) error stop "a wrong call"
    xbar = ybar
  end subroutine

  subroutine exact(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run

    if (x(1) > 0.38_wp) run%refusal = "the switch is on from the start"
    y = 0.69_wp + 0.5_wp*x
  end subroutine

end module

program main
  use xu
  implicit none

  call get_command_argument(1, mode)
  call saltus_serve([0.2003_wp], 1, forward, adjoint=adjoint, exact=exact, steps=100, order=1.0, &
                    input_names="moisture", output_names="final", input_scales=[0.2_wp])
end program
