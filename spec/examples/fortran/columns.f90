! Columns of air in which vapour condenses, warms the air and falls out as rain. With the argument
! `forgetful`, the adjoint leaves out the latent heat at the top of the last column.
module columns
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus, only: saltus_run
  implicit none
  integer, parameter :: ncol = 4, nlev = 6
  real(wp), parameter :: window = 3600, latent = 2490 ! s, and K per kg/kg
  real(wp), parameter :: mass = 1500                  ! of each layer, kg/m2
  real(wp), target, dimension(ncol, nlev) :: T, T_b   ! temperature, K
  real(wp), target, dimension(ncol, nlev) :: q, q_b   ! vapour, kg/kg
  real(wp), target :: rain(ncol), rain_b(ncol)        ! kg/m2
  real(wp), target :: tau = 7200, tau_b               ! s
  character(len=16) :: mode
contains

  ! What condenses in one step: more in moist air, and less in warm air.
  function condensed(steps)
    integer, intent(in) :: steps
    real(wp) :: condensed(ncol, nlev)

    condensed = window/steps/tau*q**2/(0.01_wp*exp(0.06_wp*(T - 288)))
  end function

  subroutine advance(c)
    real(wp), intent(in) :: c(ncol, nlev)

    T = T + latent*c
    q = q - c
    rain = rain + sum(mass*c, dim=2)
  end subroutine

  subroutine forward(run)
    type(saltus_run), intent(inout) :: run
    integer :: k

    do k = 1, run%stop
      call advance(condensed(run%steps))
    end do
  end subroutine

  subroutine adjoint(run)
    type(saltus_run), intent(inout) :: run
    real(wp), allocatable :: c(:, :, :), per_q(:, :, :)
    real(wp) :: c_b(ncol, nlev), heating(ncol, nlev)
    integer :: k

    allocate (c(ncol, nlev, run%stop), per_q(ncol, nlev, run%stop))
    do k = 1, run%stop
      c(:, :, k) = condensed(run%steps)
      per_q(:, :, k) = 2*c(:, :, k)/max(q, tiny(q))
      call advance(c(:, :, k))
    end do
    heating = latent
    if (mode == "forgetful") heating(ncol, 1) = 0
    do k = run%stop, 1, -1
      c_b = heating*T_b - q_b + mass*spread(rain_b, 2, nlev)
      T_b = T_b - 0.06_wp*c(:, :, k)*c_b
      q_b = q_b + per_q(:, :, k)*c_b
      tau_b = tau_b - sum(c(:, :, k)*c_b)/tau
    end do
  end subroutine

end module

program main
  use columns
  use saltus
  implicit none
  integer :: level

  call get_command_argument(1, mode)
  call saltus_register("T", "inout", T, adjoint=T_b)
  call saltus_register("q", "inout", q, adjoint=q_b)
  call saltus_register("tau", "in", tau, adjoint=tau_b)
  call saltus_register("rain", "out", rain, adjoint=rain_b)
  call saltus_bounds("q", lower=0)
  call saltus_scale("T", 1)

  T = spread([(258.0_wp + 5*level, level=1, nlev)], 1, ncol)
  q = 0.0005_wp
  call saltus_more_x0()
  q = spread([(0.0015_wp*level, level=1, nlev)], 1, ncol)
  call saltus_serve(forward, adjoint=adjoint, steps=20, order=1, can_stop=.true.)
end program
