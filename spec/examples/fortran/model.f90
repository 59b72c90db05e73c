! Logistic growth, u' = r u (1 - u), by Euler's scheme. Build and audit it:
!
!     gfortran saltus.f90 model.f90 -o model
!     saltus audit -- ./model
module logistic
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus, only: saltus_run
  implicit none
  ! Each variable, its tangent and its adjoint.
  real(wp), target :: u = 0.2_wp, u_d, u_b
  real(wp), target :: rate = 1.5_wp, rate_d, rate_b
contains

  pure real(wp) function step(level, steps)
    real(wp), intent(in) :: level
    integer, intent(in) :: steps

    step = level + rate*level*(1 - level)/steps
  end function

  subroutine forward(run)
    type(saltus_run), intent(inout) :: run
    integer :: k

    do k = 1, run%stop
      u = step(u, run%steps)
    end do
  end subroutine

  subroutine tangent(run)
    type(saltus_run), intent(inout) :: run
    integer :: k

    do k = 1, run%stop
      u_d = u_d + (rate*(1 - 2*u)*u_d + u*(1 - u)*rate_d)/run%steps
      u = step(u, run%steps)
    end do
  end subroutine

  subroutine adjoint(run)
    type(saltus_run), intent(inout) :: run
    real(wp), allocatable :: tape(:)
    integer :: k

    allocate (tape(run%stop))
    do k = 1, run%stop
      tape(k) = u
      u = step(u, run%steps)
    end do
    do k = run%stop, 1, -1
      rate_b = rate_b + u_b*tape(k)*(1 - tape(k))/run%steps
      u_b = u_b + u_b*rate*(1 - 2*tape(k))/run%steps
    end do
  end subroutine

end module

program model
  use logistic
  use saltus
  implicit none

  call saltus_register("u", "inout", u, tangent=u_d, adjoint=u_b)
  call saltus_register("rate", "in", rate, tangent=rate_d, adjoint=rate_b)
  call saltus_bounds("u", lower=0, upper=1)
  call saltus_serve(forward, tangent, adjoint, steps=50, order=1, can_stop=.true.)
end program
