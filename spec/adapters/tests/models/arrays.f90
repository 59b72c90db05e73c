! Every setting, on the model's own arrays, or with the argument `vectors` on one vector.
module arrays
  use, intrinsic :: iso_fortran_env, only: wp => real64
  use saltus
  implicit none
  real(wp), target, allocatable :: q(:, :), q_d(:, :)
  real(wp), target :: gain = 2, total, total_d
contains

  subroutine forward(run)
    type(saltus_run), intent(inout) :: run

    total = total + gain*q(1, 2) + run%tolerance
  end subroutine

  subroutine tangent(run)
    type(saltus_run), intent(inout) :: run

    total_d = total_d + gain*q_d(1, 2) + run%tolerance
  end subroutine

  subroutine adjoint(run)
    type(saltus_run), intent(inout) :: run

    q_d(1, 2) = q_d(1, 2) + gain*total_d + run%tolerance
  end subroutine

  subroutine on_vectors(x, y, run)
    real(wp), intent(in) :: x(:)
    real(wp), intent(out) :: y(:)
    type(saltus_run), intent(inout) :: run

    y = x(7) + run%tolerance
  end subroutine

end module

program main
  use arrays
  implicit none
  character(len=16) :: mode
  integer :: i

  call get_command_argument(1, mode)
  call saltus_bounds("q", lower=0)
  call saltus_scale("q", 0.5)
  call saltus_passive("gain")
  if (mode == "vectors") then
    call saltus_more_x0([9, 9, 9, 9, 9, 9, 2]*1.0_wp)
    call saltus_serve([1, 2, 3, 4, 5, 6, 2]*1.0_wp, 1, on_vectors, tolerance=0.5, &
                      input_names="q:(0:1,1:3),gain:(1)")
    stop
  end if

  allocate (q(0:1, 3), q_d(0:1, 3), source=9.0_wp)
  if (mode == "underived") call saltus_register("q", "in", q, tangent=q_d)
  if (mode == "role") call saltus_register("q", "input", q)
  if (mode == "unknown") call saltus_scale("total", 1)
  if (mode == "gaps") call saltus_register("q", "in", q(:, ::2))
  if (mode == "shapes") call saltus_register("q", "in", q, q_d(:, :2))
  call saltus_register("q", "in", q, q_d, q_d)
  call saltus_register("gain", "in", gain)
  call saltus_register("total", "out", total, total_d, total_d)
  call saltus_more_x0()
  q(:, :) = reshape([(i, i=1, 6)], [2, 3])
  call saltus_serve(forward, tangent, adjoint, tolerance=0.5)
end program
