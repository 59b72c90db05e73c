! u' = -k u^2, whose solution is u / (1 + k u), with its second derivatives. With an argument the
! model works on its own arrays. With `faulty`, a cross term is missing on one side.
module decay
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus
  implicit none
  logical, parameter :: faulty = .false.
  real(wp), target :: state(2) = [1.2_wp, 0.8_wp], state_tl(2), state_ad(2), last(1), last_ad(1)

contains

  subroutine forward(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run

    if (x(1) < 0) run%refusal = "u is negative"
    y = x(1)/(1 + x(2)*x(1))
  end subroutine

  subroutine adjoint(x, ybar, xbar, run)
    real(wp), intent(in) :: x(:), ybar(:)
    real(wp), intent(out) :: xbar(:)
    type(saltus_run), intent(inout) :: run

    if (x(1) < 0) run%refusal = "u is negative"
    xbar = [1.0_wp, -x(1)**2]*ybar(1)/(1 + x(2)*x(1))**2
  end subroutine

  subroutine second_order_adjoint(x, dx, ybar, result, run)
    real(wp), intent(in) :: x(:), dx(:), ybar(:)
    real(wp), intent(out) :: result(:)
    type(saltus_run), intent(inout) :: run

    if (x(1) < 0) run%refusal = "u is negative"
    result = [x(2)*dx(1) + merge(0.0_wp, x(1)*dx(2), faulty), x(1)*dx(1) - x(1)**3*dx(2)]
    result = -2*ybar(1)*result/(1 + x(2)*x(1))**3
  end subroutine

  subroutine forward_in_place(run)
    type(saltus_run), intent(inout) :: run

    call forward(state, last, run)
  end subroutine

  subroutine adjoint_in_place(run)
    type(saltus_run), intent(inout) :: run

    call adjoint(state, last_ad, state_ad, run)
  end subroutine

  subroutine second_order_in_place(run)
    type(saltus_run), intent(inout) :: run
    real(wp) :: change(2)

    call second_order_adjoint(state, state_tl, last_ad, change, run)
    state_tl = change
  end subroutine
end module

program main
  use decay
  implicit none
  character(len=6) :: form

  call get_command_argument(1, form)
  if (form == "") then
    call saltus_serve(x0=state, outputs=1, forward=forward, adjoint=adjoint, &
                      second_order_adjoint=second_order_adjoint)
  else
    if (form == "shared") call saltus_register("x", "in", state, state_tl, state_tl)
    if (form /= "shared") call saltus_register("x", "in", state, state_tl, state_ad)
    call saltus_register("y", "out", last, adjoint=last_ad)
    call saltus_serve(forward_in_place, adjoint=adjoint_in_place, &
                      second_order_adjoint=second_order_in_place)
  end if
end program
