! Serves a Fortran model to Saltus: call saltus_serve, and run `saltus audit -- ./model`.
! The model may print what it likes. Needs Fortran 2008 and POSIX, and no C compiler.
!
! Register the model's own arrays, which are set before each call and read after it:
!
!   call saltus_register(name, role, value, tangent, adjoint)
!
!   role          "in", "out" or "inout"
!   value         a scalar or a whole array of rank up to 5, real64 or real32, with the target
!                 attribute. An input holds x0 when saltus_serve is called.
!   tangent       of the same shape, if the model has a tangent and this is no passive input
!   adjoint       likewise; it may be the same array as the tangent
!
!   call saltus_serve(forward, tangent, adjoint, exact, ...), each a subroutine of `run` alone
!
!   second_order_adjoint  from the inputs' tangents and the outputs' adjoints, finds the change of
!                 the inputs' adjoints, and leaves it in the inputs' tangents
!
! Or else take all the numbers in one vector:
!
!   call saltus_serve(x0, outputs, forward, ...)
!
!   x0            where to audit; its kind, real64 or real32, is that of all the arrays
!   outputs       the size of y
!   forward       subroutine forward(x, y, run)
!   tangent       subroutine tangent(x, dx, dy, run): dy = J dx
!   adjoint       subroutine adjoint(x, ybar, xbar, run): xbar = J^T ybar
!   exact         subroutine exact(x, y, run): y as the time step goes to zero
!   second_order_adjoint  subroutine (x, dx, ybar, result, run): the change of xbar along dx
!   input_names   "h, v", or with sizes "u:(64), q:(3,4), z:complex(8)"; output_names likewise
!   input_scales  the typical size of the inputs: one for all, one per name, or one each
!
! What follows `forward` is optional, and so are these keywords, in either form:
!   steps         the usual resolution; without it only `code` is judged
!   order         the order that the scheme claims, integer or real
!   can_stop      true if all but exact honour run%stop
!   tolerance     an adaptive model's usual one, in place of steps
!   rank          under MPI, where all ranks call saltus_serve: this one's number
!   broadcast     with rank, subroutine broadcast(numbers), which copies rank 0's to the others.
!                 Every rank then gets every call, and rank 0's result or refusal is the answer.
!
! Before saltus_serve, in either form:
!
!   call saltus_bounds(name, lower, upper)  no call leaves them; either may be left out
!   call saltus_scale(name, scale)          the typical size of an input
!   call saltus_passive(name)               holds an input fixed
!   call saltus_more_x0(x)                  audits there too; without x, at the arrays as they are
!
! Protocol version 1. Licence: MIT OR Apache-2.0.
module saltus
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit, output_unit, int64, real32, real64
  use, intrinsic :: iso_fortran_env, only: real_kinds
  implicit none
  private
  public :: saltus_run, saltus_serve, saltus_register
  public :: saltus_bounds, saltus_scale, saltus_passive, saltus_more_x0

  ! Single precision. Where a flag such as -freal-4-real-8 makes that double, another kind takes
  ! its place, so that the generic procedures stay distinct.
  logical, parameter :: promoted = kind(0.0_real32) == real64
  integer, parameter :: sp = merge(maxval(real_kinds), real32, promoted)
  character(len=6), parameter :: sp_tag = merge("double", "single", promoted)

  ! One call of the model.
  type :: saltus_run
    integer :: steps = 1 ! how many time steps span the window
    integer :: stop = 1  ! how many of them to take: fewer only if the model says can_stop
    character(len=512) :: refusal = "" ! set it to refuse inputs outside the model's domain
    real(real64) :: tolerance = 0 ! what an adaptive model is to solve to
  end type

  interface saltus_serve
    module procedure serve_double, serve_single, serve_registered
  end interface

  interface saltus_register
    module procedure register_double_0, register_double_1, register_double_2
    module procedure register_double_3, register_double_4, register_double_5
    module procedure register_single_0, register_single_1, register_single_2
    module procedure register_single_3, register_single_4, register_single_5
  end interface

  abstract interface
    subroutine routine(run)
      import :: saltus_run
      type(saltus_run), intent(inout) :: run
    end subroutine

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
      import :: sp, saltus_run
      real(sp), intent(in) :: x(:)
      real(sp), intent(out) :: y(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine derivative_single(x, vector, result, run)
      import :: sp, saltus_run
      real(sp), intent(in) :: x(:), vector(:)
      real(sp), intent(out) :: result(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine second_order_double(x, dx, ybar, result, run)
      import :: real64, saltus_run
      real(real64), intent(in) :: x(:), dx(:), ybar(:)
      real(real64), intent(out) :: result(:)
      type(saltus_run), intent(inout) :: run
    end subroutine

    subroutine second_order_single(x, dx, ybar, result, run)
      import :: sp, saltus_run
      real(sp), intent(in) :: x(:), dx(:), ybar(:)
      real(sp), intent(out) :: result(:)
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

  character(len=8), parameter :: tags(5) = ["forward ", "tangent ", "adjoint ", "exact   ", &
                                            "hessian "]
  integer, parameter :: call_forward = 1, call_tangent = 2, call_adjoint = 3, call_exact = 4
  integer, parameter :: call_hessian = 5

  type :: server
    integer(c_int) :: socket = -1 ! on a rank that has none, and after Saltus has hung up
    integer :: failures = 0
    integer :: inputs, outputs
    logical :: adaptive
    integer :: called ! which function, or 0 once the audit is over
    type(saltus_run) :: run
    real(real64), allocatable :: x(:), vector(:), result(:)
  end type

  integer, parameter :: value_array = 1, tangent_array = 2, adjoint_array = 3
  integer, parameter :: input = 1, output = 2

  type :: variable
    character(len=:), allocatable :: name
    character(len=:), allocatable :: line ! how the protocol writes its name and shape
    logical :: is(input:output)
    integer :: kind, size
    integer, allocatable :: extents(:)
    type(c_ptr) :: arrays(value_array:adjoint_array) = c_null_ptr
  end type

  ! A part of the description that waits for the connection: text, or else numbers.
  type :: frame
    character(len=8) :: tag
    character(len=:), allocatable :: text
    real(real64), allocatable :: numbers(:)
  end type

  type(variable), allocatable :: variables(:)
  type(frame), allocatable :: settings(:)

contains

  subroutine serve_registered(forward, tangent, adjoint, exact, steps, order, can_stop, tolerance, &
                              rank, broadcast, second_order_adjoint)
    procedure(routine) :: forward
    procedure(routine), optional :: tangent, adjoint, exact, second_order_adjoint
    integer, intent(in), optional :: steps, rank
    class(*), intent(in), optional :: order, tolerance
    logical, intent(in), optional :: can_stop
    procedure(broadcaster), optional :: broadcast
    type(server) :: s

    if (.not. allocated(variables)) call fail("call saltus_register first, or give x0 and outputs")
    if (present(tangent)) call require(tangent_array, "tangent")
    if (present(adjoint)) call require(adjoint_array, "adjoint")
    if (present(second_order_adjoint)) call require_separate_tangents()
    call greet(s, gathered(input, value_array), total(output), rank, present(broadcast))
    call send_text(s, "inputs", lines_of(input))
    call send_text(s, "outputs", lines_of(output))
    call describe(s, [present(tangent), present(adjoint), present(exact), &
                      present(second_order_adjoint)], steps, order, can_stop, tolerance)
    ! Each result is cleared before the arguments are set, since one array may be both.
    do while (next_call(s, broadcast))
      call copy(output, value_array)
      call copy(input, value_array, from=s%x)
      if (s%called == call_tangent) then
        call copy(output, tangent_array)
        call copy(input, tangent_array, from=s%vector)
        call tangent(s%run)
        s%result(:) = gathered(output, tangent_array)
      else if (s%called == call_adjoint) then
        call copy(input, adjoint_array)
        call copy(output, adjoint_array, from=s%vector)
        call adjoint(s%run)
        s%result(:) = gathered(input, adjoint_array)
      else if (s%called == call_hessian) then
        call copy(output, tangent_array)
        call copy(input, adjoint_array)
        call copy(output, adjoint_array, from=s%vector(s%inputs + 1:))
        call copy(input, tangent_array, from=s%vector(:s%inputs))
        call second_order_adjoint(s%run)
        s%result(:) = gathered(input, tangent_array)
      else
        if (s%called == call_forward) call forward(s%run)
        if (s%called == call_exact) call exact(s%run)
        s%result(:) = gathered(output, value_array)
      end if
      call reply(s, merge(sp_tag, "double", any(variables%kind == sp)))
    end do
  end subroutine

  subroutine serve_double(x0, outputs, forward, tangent, adjoint, exact, steps, order, can_stop, &
                          input_names, output_names, input_scales, rank, broadcast, tolerance, &
                          second_order_adjoint)
    real(real64), intent(in) :: x0(:)
    integer, intent(in) :: outputs
    procedure(function_double) :: forward
    procedure(derivative_double), optional :: tangent, adjoint
    procedure(function_double), optional :: exact
    procedure(second_order_double), optional :: second_order_adjoint
    integer, intent(in), optional :: steps, rank
    class(*), intent(in), optional :: order, tolerance
    logical, intent(in), optional :: can_stop
    character(len=*), intent(in), optional :: input_names, output_names
    real(real64), intent(in), optional :: input_scales(:)
    procedure(broadcaster), optional :: broadcast
    type(server) :: s

    call greet(s, x0, outputs, rank, present(broadcast))
    if (present(input_scales)) call send_numbers(s, "scales", input_scales)
    call describe(s, [present(tangent), present(adjoint), present(exact), &
                      present(second_order_adjoint)], steps, order, can_stop, tolerance, &
                  input_names, output_names)
    do while (next_call(s, broadcast))
      if (s%called == call_forward) call forward(s%x, s%result, s%run)
      if (s%called == call_tangent) call tangent(s%x, s%vector, s%result, s%run)
      if (s%called == call_adjoint) call adjoint(s%x, s%vector, s%result, s%run)
      if (s%called == call_exact) call exact(s%x, s%result, s%run)
      if (s%called == call_hessian) call second_order_adjoint( &
        s%x, s%vector(:s%inputs), s%vector(s%inputs + 1:), s%result, s%run)
      call reply(s, "double")
    end do
  end subroutine

  subroutine serve_single(x0, outputs, forward, tangent, adjoint, exact, steps, order, can_stop, &
                          input_names, output_names, input_scales, rank, broadcast, tolerance, &
                          second_order_adjoint)
    real(sp), intent(in) :: x0(:)
    integer, intent(in) :: outputs
    procedure(function_single) :: forward
    procedure(derivative_single), optional :: tangent, adjoint
    procedure(function_single), optional :: exact
    procedure(second_order_single), optional :: second_order_adjoint
    integer, intent(in), optional :: steps, rank
    class(*), intent(in), optional :: order, tolerance
    logical, intent(in), optional :: can_stop
    character(len=*), intent(in), optional :: input_names, output_names
    real(sp), intent(in), optional :: input_scales(:)
    procedure(broadcaster), optional :: broadcast
    type(server) :: s
    real(sp), allocatable :: x(:), vector(:), result(:)

    call greet(s, real(x0, real64), outputs, rank, present(broadcast))
    if (present(input_scales)) call send_numbers(s, "scales", real(input_scales, real64))
    call describe(s, [present(tangent), present(adjoint), present(exact), &
                      present(second_order_adjoint)], steps, order, can_stop, tolerance, &
                  input_names, output_names)
    do while (next_call(s, broadcast))
      allocate (x(size(s%x)), vector(size(s%vector)), result(size(s%result)), source=0.0_sp)
      x(:) = real(s%x, sp)
      vector(:) = real(s%vector, sp)
      if (s%called == call_forward) call forward(x, result, s%run)
      if (s%called == call_tangent) call tangent(x, vector, result, s%run)
      if (s%called == call_adjoint) call adjoint(x, vector, result, s%run)
      if (s%called == call_exact) call exact(x, result, s%run)
      if (s%called == call_hessian) &
        call second_order_adjoint(x, vector(:s%inputs), vector(s%inputs + 1:), result, s%run)
      s%result(:) = real(result, real64)
      deallocate (x, vector, result)
      call reply(s, sp_tag)
    end do
  end subroutine

  subroutine saltus_bounds(name, lower, upper)
    character(len=*), intent(in) :: name
    class(*), intent(in), optional :: lower, upper

    call add_setting("select", text=name)
    if (present(lower)) call add_setting("lower", numbers=[as_real(lower, "a bound of "//name)])
    if (present(upper)) call add_setting("upper", numbers=[as_real(upper, "a bound of "//name)])
  end subroutine

  subroutine saltus_scale(name, scale)
    character(len=*), intent(in) :: name
    class(*), intent(in) :: scale

    call add_setting("select", text=name)
    call add_setting("scale", numbers=[as_real(scale, "the scale of "//name)])
  end subroutine

  subroutine saltus_passive(name)
    character(len=*), intent(in) :: name

    call add_setting("passive", text=trim(name))
  end subroutine

  subroutine saltus_more_x0(x)
    class(*), intent(in), optional :: x(:)
    integer :: i

    if (present(x)) then
      call add_setting("more_x0", numbers=[(as_real(x(i), "more_x0"), i=1, size(x))])
    else if (allocated(variables)) then
      call add_setting("more_x0", numbers=gathered(input, value_array))
    else
      call fail("saltus_more_x0 needs x, or else arrays that are registered")
    end if
  end subroutine

  subroutine add_setting(tag, text, numbers)
    character(len=*), intent(in) :: tag
    character(len=*), intent(in), optional :: text
    real(real64), intent(in), optional :: numbers(:)
    type(frame) :: new

    new%tag = tag
    if (present(text)) new%text = text
    if (present(numbers)) new%numbers = numbers
    if (.not. allocated(settings)) allocate (settings(0))
    settings = [settings, new]
  end subroutine

  subroutine add_variable(name, role, kind, lower, upper)
    character(len=*), intent(in) :: name, role
    integer, intent(in) :: kind, lower(:), upper(:)
    type(variable) :: new
    character(len=128) :: axes
    integer :: i

    new%name = trim(name)
    new%is = [role == "in" .or. role == "inout", role == "out" .or. role == "inout"]
    if (.not. any(new%is)) call fail(new%name//": its role must be in, out or inout")
    new%kind = kind
    new%extents = upper - lower + 1
    new%size = product(new%extents)
    axes = "1"
    if (size(lower) > 0) &
      write (axes, "(*(i0, ':', i0, :, ','))") (lower(i), upper(i), i=1, size(lower))
    new%line = new%name//":("//trim(axes)//")"//achar(10)
    if (.not. allocated(variables)) allocate (variables(0))
    variables = [variables, new]
  end subroutine

  ! Gives the last variable one of its arrays.
  subroutine attach(which, address, extents, contiguous)
    integer, intent(in) :: which, extents(:)
    type(c_ptr), intent(in) :: address
    logical, intent(in) :: contiguous

    associate (last => variables(size(variables)))
      if (last%size == 0) return
      if (.not. c_associated(address)) call fail(last%name//": an array is not allocated")
      if (.not. contiguous) call fail(last%name//": register whole arrays, not sections with gaps")
      if (any(extents /= last%extents)) call fail(last%name//": its arrays differ in shape")
      last%arrays(which) = address
    end associate
  end subroutine

  subroutine require(which, what)
    integer, intent(in) :: which
    character(len=*), intent(in) :: what
    integer :: i

    do i = 1, size(variables)
      associate (v => variables(i))
        if (v%size == 0 .or. c_associated(v%arrays(which))) cycle
        if (is_passive(v%name) .and. .not. v%is(output)) cycle
        call fail(v%name//": register its "//what//" array, or make it a passive input")
      end associate
    end do
  end subroutine

  ! The second-order adjoint takes dx and ybar at once, so they cannot share an array.
  subroutine require_separate_tangents()
    integer :: i

    do i = 1, size(variables)
      associate (v => variables(i))
        if (v%size == 0 .or. .not. v%is(input)) cycle
        if (is_passive(v%name) .and. .not. v%is(output)) cycle
        if (c_associated(v%arrays(tangent_array))) then
          if (.not. c_associated(v%arrays(tangent_array), v%arrays(adjoint_array))) cycle
        end if
        call fail(v%name//": second_order_adjoint needs a tangent array that is not the "// &
                  "adjoint array")
      end associate
    end do
  end subroutine

  logical function is_passive(name)
    character(len=*), intent(in) :: name
    integer :: i

    is_passive = .false.
    if (.not. allocated(settings)) return
    do i = 1, size(settings)
      if (settings(i)%tag /= "passive") cycle
      if (index(name//".", settings(i)%text//".") == 1) is_passive = .true.
    end do
  end function

  integer function total(side)
    integer, intent(in) :: side

    total = sum(variables%size, mask=variables%is(side))
  end function

  function lines_of(side) result(lines)
    integer, intent(in) :: side
    character(len=:), allocatable :: lines
    integer :: i

    lines = ""
    do i = 1, size(variables)
      if (variables(i)%is(side)) lines = lines//variables(i)%line
    end do
  end function

  ! One array of each input, or of each output, end to end. An array that is missing gives zeros.
  function gathered(side, which) result(numbers)
    integer, intent(in) :: side, which
    real(real64), allocatable :: numbers(:)

    allocate (numbers(total(side)), source=0.0_real64)
    call copy(side, which, to=numbers)
  end function

  ! Copies those arrays to `to`, or else sets them from `from` or to zero.
  subroutine copy(side, which, from, to)
    integer, intent(in) :: side, which
    real(real64), intent(in), optional :: from(:)
    real(real64), intent(inout), optional :: to(:)
    real(real64), pointer :: double(:)
    real(sp), pointer :: single(:)
    integer :: i, first, last

    last = 0
    do i = 1, size(variables)
      if (.not. variables(i)%is(side)) cycle
      first = last + 1
      last = last + variables(i)%size
      if (.not. c_associated(variables(i)%arrays(which))) cycle
      if (variables(i)%kind == real64) then
        call c_f_pointer(variables(i)%arrays(which), double, [variables(i)%size])
        if (present(to)) to(first:last) = double
        if (.not. present(to)) double = 0
        if (present(from)) double = from(first:last)
      else
        call c_f_pointer(variables(i)%arrays(which), single, [variables(i)%size])
        if (present(to)) to(first:last) = real(single, real64)
        if (.not. present(to)) single = 0
        if (present(from)) single = real(from(first:last), sp)
      end if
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

  subroutine describe(s, offers, steps, order, can_stop, tolerance, input_names, output_names)
    type(server), intent(inout) :: s
    logical, intent(in) :: offers(call_tangent:call_hessian)
    integer, intent(in), optional :: steps
    class(*), intent(in), optional :: order, tolerance
    logical, intent(in), optional :: can_stop
    character(len=*), intent(in), optional :: input_names, output_names
    integer :: i

    do i = call_tangent, call_hessian
      if (offers(i)) call send_text(s, tags(i), "")
    end do
    if (present(steps)) call send_text(s, "steps", transfer(int(steps, int64), "12345678"))
    if (present(order)) call send_numbers(s, "order", [as_real(order, "order")])
    s%adaptive = present(tolerance)
    if (s%adaptive) call send_numbers(s, "adaptive", [as_real(tolerance, "tolerance")])
    if (present(can_stop)) then
      if (can_stop) call send_text(s, "stop", "")
    end if
    if (present(input_names)) call send_text(s, "inputs", as_lines(input_names))
    if (present(output_names)) call send_text(s, "outputs", as_lines(output_names))
    if (.not. allocated(settings)) allocate (settings(0))
    do i = 1, size(settings)
      if (allocated(settings(i)%text)) call send_text(s, settings(i)%tag, settings(i)%text)
      if (allocated(settings(i)%numbers)) call send_numbers(s, settings(i)%tag, settings(i)%numbers)
    end do
    call send_text(s, "ready", "")
  end subroutine

  real(real64) function as_real(number, what)
    class(*), intent(in) :: number
    character(len=*), intent(in) :: what

    as_real = 0
    select type (number)
    type is (integer)
      as_real = real(number, real64)
    type is (real(sp))
      as_real = real(number, real64)
    type is (real(real64))
      as_real = number
    class default
      call fail(what//" is not a number")
    end select
  end function

  function as_lines(names) result(lines)
    character(len=*), intent(in) :: names
    character(len=len(names)) :: lines
    logical :: in_shape
    integer :: i

    in_shape = .false.
    do i = 1, len(names)
      if (scan(names(i:i), "()") > 0) in_shape = names(i:i) == "("
      lines(i:i) = merge(achar(10), names(i:i), names(i:i) == "," .and. .not. in_shape)
    end do
  end function

  ! Puts the next call into `s` on every rank. False once the audit is over.
  logical function next_call(s, broadcast)
    type(server), intent(inout) :: s
    procedure(broadcaster), optional :: broadcast
    real(real64) :: head(4), tolerance(merge(1, 0, s%adaptive)), shared(4)
    integer(int64) :: length, steps, stop
    integer :: i

    head = 0
    tolerance = 0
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
      if (s%called == 0 .or. length /= 8*(2_int64 + size(tolerance) + s%inputs + size(s%vector)) &
          .or. steps > huge(0)) call fail("the call does not fit the model")
    end if
    call receive_numbers(s, tolerance)
    call receive_numbers(s, s%x)
    call receive_numbers(s, s%vector)
    if (s%socket < 0) s%called = 0

    shared = [real([int(s%called, int64), steps, stop], real64), sum(tolerance)]
    if (present(broadcast)) call broadcast(shared)
    s%called = nint(shared(1))
    next_call = s%called /= 0
    if (.not. next_call) return
    s%run = saltus_run(nint(shared(2)), nint(shared(3)), tolerance=shared(4))
    call resize(s%vector, vector_size(s))
    if (present(broadcast)) then
      call broadcast(s%x)
      call broadcast(s%vector)
    end if
    call resize(s%result, merge(s%inputs, s%outputs, any(s%called == [call_adjoint, call_hessian])))
    s%result(:) = 0
  end function

  integer function vector_size(s)
    type(server), intent(in) :: s

    vector_size = 0
    if (s%called == call_tangent) vector_size = s%inputs
    if (s%called == call_adjoint) vector_size = s%outputs
    if (s%called == call_hessian) vector_size = s%inputs + s%outputs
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

  ! Fortran 2008 needs a procedure for each kind and rank. Their arguments are pointers so that the
  ! compiler asks for the target attribute, and so that lower bounds are kept.

  subroutine register_double_0(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(real64), pointer, intent(in) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, real64, [integer ::], [integer ::])
    call attach(value_array, c_loc(value), shape(value), .true.)
    if (present(tangent)) call attach(tangent_array, c_loc(tangent), shape(tangent), .true.)
    if (present(adjoint)) call attach(adjoint_array, c_loc(adjoint), shape(adjoint), .true.)
  end subroutine

  subroutine register_double_1(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(real64), pointer, intent(in), dimension(:) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, real64, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_double_2(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(real64), pointer, intent(in), dimension(:, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, real64, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_double_3(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(real64), pointer, intent(in), dimension(:, :, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, real64, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_double_4(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(real64), pointer, intent(in), dimension(:, :, :, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, real64, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_double_5(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(real64), pointer, intent(in), dimension(:, :, :, :, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, real64, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_single_0(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(sp), pointer, intent(in) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, sp, [integer ::], [integer ::])
    call attach(value_array, c_loc(value), shape(value), .true.)
    if (present(tangent)) call attach(tangent_array, c_loc(tangent), shape(tangent), .true.)
    if (present(adjoint)) call attach(adjoint_array, c_loc(adjoint), shape(adjoint), .true.)
  end subroutine

  subroutine register_single_1(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(sp), pointer, intent(in), dimension(:) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, sp, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_single_2(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(sp), pointer, intent(in), dimension(:, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, sp, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_single_3(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(sp), pointer, intent(in), dimension(:, :, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, sp, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_single_4(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(sp), pointer, intent(in), dimension(:, :, :, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, sp, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

  subroutine register_single_5(name, role, value, tangent, adjoint)
    character(len=*), intent(in) :: name, role
    real(sp), pointer, intent(in), dimension(:, :, :, :, :) :: value, tangent, adjoint
    optional :: tangent, adjoint

    call add_variable(name, role, sp, lbound(value), ubound(value))
    call attach(value_array, c_loc(value), shape(value), is_contiguous(value))
    if (present(tangent)) &
      call attach(tangent_array, c_loc(tangent), shape(tangent), is_contiguous(tangent))
    if (present(adjoint)) &
      call attach(adjoint_array, c_loc(adjoint), shape(adjoint), is_contiguous(adjoint))
  end subroutine

end module
