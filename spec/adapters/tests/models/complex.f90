! w = z^2 for two complex numbers, which travel as pairs of reals.
module square
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus
  implicit none
  complex(wp), parameter :: z0(2) = [(1.0_wp, 2.0_wp), (0.5_wp, -1.0_wp)]

contains

  subroutine forward(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run

    run%refusal = ""
    y = transfer(transfer(x, z0)**2, y)
  end subroutine

  subroutine adjoint(x, ybar, xbar, run)
    real(wp), intent(in) :: x(:), ybar(:)
    real(wp), intent(out) :: xbar(:)
    type(saltus_run), intent(inout) :: run

    run%refusal = ""
    xbar = transfer(conjg(2*transfer(x, z0))*transfer(ybar, z0), xbar)
  end subroutine
end module

program main
  use square
  implicit none

  call saltus_serve(x0=transfer(z0, [0.0_wp]), outputs=4, forward=forward, adjoint=adjoint, &
                    input_names="z:complex(2)", output_names="w:complex(2)")
end program
