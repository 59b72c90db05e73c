! Serves a Fortran model to Saltus: call saltus_serve, and run `saltus audit -- ./model`.
! The model may print what it likes. Needs Fortran 2008 and POSIX, and no C compiler.
!
!   call saltus_serve(x0, outputs, forward, ...)
!
!   x0            where to audit; its kind, real64 or real32, is that of all the arrays
!   outputs       the size of y
!   forward       subroutine forward(x, y, run)
! and optionally, by keyword:
!   tangent       subroutine tangent(x, dx, dy, run): dy = J dx
!   adjoint       subroutine adjoint(x, ybar, xbar, run): xbar = J^T ybar
!   exact         subroutine exact(x, y, run): y as the time step goes to zero
!   steps         the usual resolution; without it only `code` is judged
!   order         the order that the scheme claims, integer or real
!   can_stop      true if forward, tangent and adjoint honour run%stop
!   input_names   "h, v", or with counts "u:64, p:64"; output_names likewise
!   input_scales  the typical size of the inputs: one for all, one per name, or one each
!   rank          under MPI, where all ranks call saltus_serve: this one's number
!   broadcast     with rank, subroutine broadcast(numbers), which copies rank 0's to the others.
!                 Every rank then gets every call, and rank 0's result or refusal is the answer.
!
! Protocol version 1. Licence: MIT OR Apache-2.0.
module saltus
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit, output_unit, int64, real32, real64
  implicit none
  private
  public :: saltus_run, saltus_serve

  ! One call of the model.
  type :: saltus_run
    integer :: steps = 1 ! how many time steps span the window
    integer :: stop = 1  ! how many of them to take: fewer only if the model says can_stop
    character(len=512) :: refusal = "" ! set it to refuse inputs outside the model's domain
  end type

  interface saltus_serve
    module procedure serve_double, serve_single
  end interface

  abstract interface
    subroutine function_double(x, y, run)
      import :: real64, saltus_run
      real(real64), intent(in) :: x(:)
      real(real64), intent(out) :: y(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine derivative_double(x, vector, result, run)
      import :: real64, saltus_run
      real(real64), intent(in) :: x(:), vector(:)
      real(real64), intent(out) :: result(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine function_single(x, y, run)
      import :: real32, saltus_run
      real(real32), intent(in) :: x(:)
      real(real32), intent(out) :: y(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine derivative_single(x, vector, result, run)
      import :: real32, saltus_run
      real(real32), intent(in) :: x(:), vector(:)
      real(real32), intent(out) :: result(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine broadcaster(numbers)
      import :: real64
      real(real64), intent(inout) :: numbers(:)
    end subroutine
  end interface

  interface
    integer(c_int) function c_socket(domain, style, protocol) bind(c, name="socket")
      import :: c_int
      integer(c_int), value :: domain, style, protocol
    end function

    integer(c_int) function c_connect(socket, address, length) bind(c, name="connect")
      import :: c_char, c_int
      integer(c_int), value :: socket, length
      character(kind=c_char), intent(in) :: address(*)
    end function

    integer(c_size_t) function c_send(socket, bytes, count, flags) bind(c, name="send")
      import :: c_char, c_int, c_size_t
      integer(c_int), value :: socket, flags
      character(kind=c_char), intent(in) :: bytes(*)
      integer(c_size_t), value :: count
    end function

    integer(c_size_t) function c_recv(socket, bytes, count, flags) bind(c, name="recv")
      import :: c_char, c_int, c_size_t
      integer(c_int), value :: socket, flags
      character(kind=c_char), intent(inout) :: bytes(*)
      integer(c_size_t), value :: count
    end function
  end interface

  character(len=8), parameter :: tags(4) = ["forward ", "tangent ", "adjoint ", "exact   "]
  integer, parameter :: call_forward = 1, call_tangent = 2, call_adjoint = 3, call_exact = 4

  type :: server
    integer(c_int) :: socket = -1 ! on a rank that has none, and after Saltus has hung up
    integer :: failures = 0
    integer :: inputs, outputs
    integer :: called ! which function, or 0 once the audit is over
    type(saltus_run) :: run
    real(real64), allocatable :: x(:), vector(:), result(:)
  end type

contains

  subroutine serve_double(x0, outputs, forward, tangent, adjoint, exact, steps, order, can_stop, &
                          input_names, output_names, input_scales, rank, broadcast)
    real(real64), intent(in) :: x0(:)
    integer, intent(in) :: outputs
    procedure(function_double) :: forward
    procedure(derivative_double), optional :: tangent, adjoint
    procedure(function_double), optional :: exact
    integer, intent(in), optional :: steps, rank
    class(*), intent(in), optional :: order
    logical, intent(in), optional :: can_stop
    character(len=*), intent(in), optional :: input_names, output_names
    real(real64), intent(in), optional :: input_scales(:)
    procedure(broadcaster), optional :: broadcast
    type(server) :: s

    call greet(s, x0, outputs, rank, present(broadcast))
    if (present(input_scales)) call send_numbers(s, "scales", input_scales)
    call describe(s, [present(tangent), present(adjoint), present(exact)], steps, order, &
                  can_stop, input_names, output_names)
    do while (next_call(s, broadcast))
      if (s%called == call_forward) call forward(s%x, s%result, s%run)
      if (s%called == call_tangent) call tangent(s%x, s%vector, s%result, s%run)
      if (s%called == call_adjoint) call adjoint(s%x, s%vector, s%result, s%run)
      if (s%called == call_exact) call exact(s%x, s%result, s%run)
      call reply(s, "double")
    end do
  end subroutine

  subroutine serve_single(x0, outputs, forward, tangent, adjoint, exact, steps, order, can_stop, &
                          input_names, output_names, input_scales, rank, broadcast)
    real(real32), intent(in) :: x0(:)
    integer, intent(in) :: outputs
    procedure(function_single) :: forward
    procedure(derivative_single), optional :: tangent, adjoint
    procedure(function_single), optional :: exact
    integer, intent(in), optional :: steps, rank
    class(*), intent(in), optional :: order
    logical, intent(in), optional :: can_stop
    character(len=*), intent(in), optional :: input_names, output_names
    real(real32), intent(in), optional :: input_scales(:)
    procedure(broadcaster), optional :: broadcast
    type(server) :: s
    real(real32), allocatable :: x(:), vector(:), result(:)

    call greet(s, real(x0, real64), outputs, rank, present(broadcast))
    if (present(input_scales)) call send_numbers(s, "scales", real(input_scales, real64))
    call describe(s, [present(tangent), present(adjoint), present(exact)], steps, order, &
                  can_stop, input_names, output_names)
    do while (next_call(s, broadcast))
      allocate (x(size(s%x)), vector(size(s%vector)), result(size(s%result)), source=0.0_real32)
      x(:) = real(s%x, real32)
      vector(:) = real(s%vector, real32)
      if (s%called == call_forward) call forward(x, result, s%run)
      if (s%called == call_tangent) call tangent(x, vector, result, s%run)
      if (s%called == call_adjoint) call adjoint(x, vector, result, s%run)
      if (s%called == call_exact) call exact(x, result, s%run)
      s%result(:) = real(result, real64)
      deallocate (x, vector, result)
      call reply(s, "single")
    end do
  end subroutine

  subroutine greet(s, x0, outputs, rank, parallel)
    type(server), intent(inout) :: s
    real(real64), intent(in) :: x0(:)
    integer, intent(in) :: outputs
    integer, intent(in), optional :: rank
    logical, intent(in) :: parallel

    if (size(x0) < 1 .or. outputs < 1) call fail("the model needs inputs and outputs")
    if (present(rank) .neqv. parallel) call fail("give both rank and broadcast, or neither")
    s%inputs = size(x0)
    s%outputs = outputs
    allocate (s%x(s%inputs), s%vector(0), s%result(0))
    if (present(rank)) then
      if (rank /= 0) return
    end if
    s%socket = connected_socket()
    call send_text(s, "saltus", transfer(1_int64, "12345678"))
    call send_numbers(s, "x0", x0)
  end subroutine

  integer(c_int) function connected_socket() result(socket)
    integer(c_int), parameter :: af_unix = 1, sock_stream = 1
    character(len=103) :: path
    character(len=:), allocatable :: address
    integer :: length, status

    call get_environment_variable("SALTUS_SOCKET", path, length, status)
    if (status /= 0) call fail("SALTUS_SOCKET names no socket: run `saltus audit -- PROGRAM`")
    socket = c_socket(af_unix, sock_stream, 0_c_int)
    ! A sockaddr_un starts with the family as a short on Linux, and as its second byte on BSD.
    address = transfer(int(af_unix, c_short), "12")//path(:length)//c_null_char
    if (c_connect(socket, address, len(address, c_int)) == 0) return
    address(1:2) = achar(0)//achar(af_unix)
    if (c_connect(socket, address, len(address, c_int)) == 0) return
    call fail("cannot connect to "//path(:length)//" (under MPI, give rank and broadcast)")
  end function

  subroutine describe(s, offers, steps, order, can_stop, input_names, output_names)
    type(server), intent(inout) :: s
    logical, intent(in) :: offers(call_tangent:call_exact)
    integer, intent(in), optional :: steps
    class(*), intent(in), optional :: order
    logical, intent(in), optional :: can_stop
    character(len=*), intent(in), optional :: input_names, output_names
    integer :: i

    do i = call_tangent, call_exact
      if (offers(i)) call send_text(s, tags(i), "")
    end do
    if (present(steps)) call send_text(s, "steps", transfer(int(steps, int64), "12345678"))
    if (present(order)) call send_numbers(s, "order", [as_real(order)])
    if (present(can_stop)) then
      if (can_stop) call send_text(s, "stop", "")
    end if
    if (present(input_names)) call send_text(s, "inputs", as_lines(input_names))
    if (present(output_names)) call send_text(s, "outputs", as_lines(output_names))
    call send_text(s, "ready", "")
  end subroutine

  real(real64) function as_real(order)
    class(*), intent(in) :: order

    as_real = 0
    select type (order)
    type is (integer)
      as_real = real(order, real64)
    type is (real(real32))
      as_real = real(order, real64)
    type is (real(real64))
      as_real = order
    class default
      call fail("order is not a number")
    end select
  end function

  function as_lines(names) result(lines)
    character(len=*), intent(in) :: names
    character(len=len(names)) :: lines
    integer :: i

    do i = 1, len(names)
      lines(i:i) = merge(achar(10), names(i:i), names(i:i) == ",")
    end do
  end function

  ! Puts the next call into `s` on every rank. False once the audit is over.
  logical function next_call(s, broadcast)
    type(server), intent(inout) :: s
    procedure(broadcaster), optional :: broadcast
    real(real64) :: head(4), shared(3)
    integer(int64) :: length, steps, stop
    integer :: i

    head = 0
    call receive_numbers(s, head)
    length = transfer(head(2), length)
    steps = transfer(head(3), steps)
    stop = transfer(head(4), stop)
    s%called = 0
    do i = 1, size(tags)
      if (transfer(head(1), tags(i)) == tags(i)) s%called = i
    end do
    call resize(s%vector, vector_size(s))
    if (s%socket >= 0) then
      if (s%called == 0 .or. length /= 8*(2_int64 + s%inputs + size(s%vector)) &
          .or. steps > huge(0)) call fail("the call does not fit the model")
    end if
    call receive_numbers(s, s%x)
    call receive_numbers(s, s%vector)
    if (s%socket < 0) s%called = 0

    shared = real([int(s%called, int64), steps, stop], real64)
    if (present(broadcast)) call broadcast(shared)
    s%called = nint(shared(1))
    next_call = s%called /= 0
    if (.not. next_call) return
    s%run = saltus_run(nint(shared(2)), nint(shared(3)))
    call resize(s%vector, vector_size(s))
    if (present(broadcast)) then
      call broadcast(s%x)
      call broadcast(s%vector)
    end if
    call resize(s%result, merge(s%inputs, s%outputs, s%called == call_adjoint))
    s%result(:) = 0
  end function

  integer function vector_size(s)
    type(server), intent(in) :: s

    vector_size = 0
    if (s%called == call_tangent) vector_size = s%inputs
    if (s%called == call_adjoint) vector_size = s%outputs
  end function

  subroutine resize(array, length)
    real(real64), allocatable, intent(inout) :: array(:)
    integer, intent(in) :: length

    if (size(array) == length) return
    deallocate (array)
    allocate (array(length))
  end subroutine

  subroutine reply(s, precision)
    type(server), intent(inout) :: s
    character(len=*), intent(in) :: precision

    flush (output_unit)
    if (s%run%refusal == "") then
      call send_numbers(s, precision, s%result)
    else
      call send_text(s, "refused", "refused: "//trim(s%run%refusal))
    end if
  end subroutine

  subroutine send_text(s, tag, text)
    type(server), intent(inout) :: s
    character(len=*), intent(in) :: tag, text

    call send_frame(s, tag, text, len(text, c_size_t))
  end subroutine

  subroutine send_numbers(s, tag, numbers)
    type(server), intent(inout) :: s
    character(len=*), intent(in) :: tag
    real(real64), intent(in), contiguous, target :: numbers(:)
    character(kind=c_char), pointer, contiguous :: bytes(:)

    if (size(numbers) == 0) return
    call c_f_pointer(c_loc(numbers), bytes, [8*size(numbers, kind=c_size_t)])
    call send_frame(s, tag, bytes, size(bytes, kind=c_size_t))
  end subroutine

  subroutine send_frame(s, tag, payload, length)
    type(server), intent(inout) :: s
    character(len=*), intent(in) :: tag
    character(kind=c_char), intent(in) :: payload(*)
    integer(c_size_t), intent(in) :: length
    character(len=16) :: header

    header(:8) = tag
    header(9:) = transfer(int(length, int64), header(9:))
    call send_bytes(s, header, 16_c_size_t)
    call send_bytes(s, payload, length)
  end subroutine

  subroutine send_bytes(s, bytes, length)
    type(server), intent(inout) :: s
    character(kind=c_char), intent(in) :: bytes(*)
    integer(c_size_t), intent(in) :: length
    integer(c_size_t) :: done

    done = 0
    do while (done < length .and. s%socket >= 0)
      call advance(s, done, c_send(s%socket, bytes(done + 1:length), length - done, 0_c_int))
    end do
  end subroutine

  subroutine receive_numbers(s, numbers)
    type(server), intent(inout) :: s
    real(real64), intent(inout), contiguous, target :: numbers(:)
    character(kind=c_char), pointer, contiguous :: bytes(:)
    integer(c_size_t) :: done, length

    length = 8*size(numbers, kind=c_size_t)
    if (length == 0) return
    call c_f_pointer(c_loc(numbers), bytes, [length])
    done = 0
    do while (done < length .and. s%socket >= 0)
      call advance(s, done, c_recv(s%socket, bytes(done + 1:), length - done, 0_c_int))
    end do
  end subroutine

  ! Counts the bytes that one send or recv moved. Fortran cannot read errno, so a failure is taken
  ! for an interruption by a signal until it has come far too often.
  subroutine advance(s, done, moved)
    type(server), intent(inout) :: s
    integer(c_size_t), intent(inout) :: done
    integer(c_size_t), intent(in) :: moved

    done = done + max(moved, 0_c_size_t)
    s%failures = merge(s%failures + 1, 0, moved < 0)
    if (moved == 0 .or. s%failures > 1000000) s%socket = -1
  end subroutine

  subroutine fail(why)
    character(len=*), intent(in) :: why

    write (error_unit, "(a)") "saltus.f90: "//why
    flush (error_unit)
    stop 1
  end subroutine

end module
