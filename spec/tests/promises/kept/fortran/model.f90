! Logistic growth, u' = r u (1 - u), by Euler's scheme. Build and audit it:
!
!     gfortran saltus.f90 model.f90 -o model
!     saltus audit -- ./model
module logistic
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus, only: saltus_run
  implicit none
contains

  pure real(wp) function step(u, rate, steps)
    real(wp), intent(in) :: u, rate
    integer, intent(in) :: steps

    step = u + rate*u*(1 - u)/steps
  end function

  subroutine forward(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run
    integer :: k

    y(1) = x(1)
    do k = 1, run%stop
      y(1) = step(y(1), x(2), run%steps)
    end do
  end subroutine

  subroutine tangent(x, dx, dy, run)
    real(wp), intent(in) :: x(:), dx(:)
    real(wp), intent(out) :: dy(:)
    type(saltus_run), intent(inout) :: run
    real(wp) :: u
    integer :: k

    u = x(1)
    dy(1) = dx(1)
    do k = 1, run%stop
      dy(1) = dy(1) + (x(2)*(1 - 2*u)*dy(1) + u*(1 - u)*dx(2))/run%steps
      u = step(u, x(2), run%steps)
    end do
  end subroutine

  subroutine adjoint(x, ybar, xbar, run)
    real(wp), intent(in) :: x(:), ybar(:)
    real(wp), intent(out) :: xbar(:)
    type(saltus_run), intent(inout) :: run
    real(wp), allocatable :: u(:)
    integer :: k

    allocate (u(0:run%stop))
    u(0) = x(1)
    do k = 1, run%stop
      u(k) = step(u(k - 1), x(2), run%steps)
    end do
    xbar = [ybar(1), 0.0_wp]
    do k = run%stop - 1, 0, -1
      xbar(2) = xbar(2) + xbar(1)*u(k)*(1 - u(k))/run%steps
      xbar(1) = xbar(1) + xbar(1)*x(2)*(1 - 2*u(k))/run%steps
    end do
  end subroutine

end module

program model
  use logistic
  use saltus, only: saltus_serve
  implicit none

  call saltus_serve(x0=[0.2_wp, 1.5_wp], outputs=1, steps=50, order=1, &
                    forward=forward, tangent=tangent, adjoint=adjoint, &
                    can_stop=.true., input_names="u0, rate")
end program
