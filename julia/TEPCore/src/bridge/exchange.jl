# fatou-ignore-file discouraged-function: the host keeps its buffers alive while it calls

# The entry points for a host language. The host owns a buffer of requests and one of
# answers, and calls C function pointers, so that a call converts and allocates nothing.
# Its indices start at 0, and its matrices have a row where ours have a column.

"""
An engine and the host's buffers. A request is the circuits, the condition and the state. An
answer is `solvable`, `cost` and a [`Solution`](@ref)'s tables; or for a security check the
violations by corridor and then that of the intact network.
"""
struct Session
    engine::Engine
    requests::Matrix{Int64}
    answers::Matrix{Float64}
    is_scripted::Bool
    circuits::Vector{Int}
    solution::Solution
    violations::Vector{Float64}
end

@enum Command DISPATCH DISPATCH_FINAL CHECK_ALL CHECK_FIRST DESCRIBE CLOSE

const _SESSIONS = Dict{Int64, Session}()
const _LAST_HANDLE = Ref{Int64}(0)
const _TEXT = Ref("")

_text() = pointer(_TEXT[])

# An exception must not unwind into the host's frames.
function _fail(error)
    _TEXT[] = try
        invokelatest(sprint, showerror, error)
    catch
        "an error of type $(typeof(error))"
    end
    return Int64(-1)
end

function _open(layout::Ptr{Int64}, solver::Cstring, script::Cstring)::Int64
    try
        numbers = unsafe_wrap(Array, layout, 5 + fieldcount(Network) + 3)
        session = _open_session(numbers, unsafe_string(solver), unsafe_string(script))
        _SESSIONS[_LAST_HANDLE[] += 1] = session
        return _LAST_HANDLE[]
    catch error
        return _fail(error)
    end
end

function _open_session(layout::Vector{Int64}, solver::String, script::String)
    network, rows = _read_network(layout), layout[5]
    engine::Engine = if isempty(script)
        Engine(network; solver)
    else
        _off_stdout(
            () -> invokelatest(Engine, network; solver, solvers = script_solvers(script)),
        )
    end
    engine.poll = Ptr{Cvoid}(layout[end])
    corridors, solution = corridor_count(network), Solution(network)
    width = 2 + sum(length, _tables(solution))
    return Session(
        engine,
        unsafe_wrap(Array, Ptr{Int64}(layout[end - 2]), (corridors + 2, rows)),
        unsafe_wrap(Array, Ptr{Float64}(layout[end - 1]), (width, rows)),
        !isempty(script),
        zeros(Int, corridors),
        solution,
        zeros(corridors + 1),
    )
end

function _read_network(layout::Vector{Int64})
    buses, corridors, units, conditions = layout
    function field(type::Type, name::Symbol, dimensions...)
        address = layout[5 + Base.fieldindex(Network, name)]
        return copy(unsafe_wrap(Array, Ptr{type}(address), dimensions))
    end
    network = Network(
        field(Int64, :from_bus, corridors) .+ 1,
        field(Int64, :to_bus, corridors) .+ 1,
        field(Float64, :reactance, corridors),
        field(Float64, :shift, corridors),
        field(Float64, :loss, corridors),
        field(Float64, :flow_min, corridors),
        field(Float64, :flow_max, corridors),
        field(Float64, :emergency_min, corridors),
        field(Float64, :emergency_max, corridors),
        field(Int64, :exempt, corridors),
        field(Int64, :unit_bus, units) .+ 1,
        field(Int64, :unit_source, units) .+ 1,
        field(Float64, :unit_gain, units),
        field(Float64, :cost_linear, units),
        field(Float64, :cost_quadratic, units),
        only(field(Float64, :shed_cost, 1)),
        field(Float64, :load, buses, conditions),
        field(Float64, :unit_min, units, conditions),
        field(Float64, :unit_max, units, conditions),
    )
    _validate(network)
    return network
end

"Run a user's code with what it prints, from Julia or from C, sent to standard error."
function _off_stdout(@nospecialize(work))
    return redirect_stdout(stderr) do
        try
            return work()
        finally
            flush(stderr)
            Libc.flush_cstdio()
        end
    end
end

function _run(handle::Int64, code::Int64, rows::Int64)::Int64
    try
        session, command = _SESSIONS[handle], Command(code)
        if command == CLOSE
            delete!(_SESSIONS, handle)
        elseif command == DESCRIBE
            _TEXT[] = versions()
        elseif session.is_scripted
            _off_stdout(() -> _answer!(session, command, rows))
        else
            _answer!(session, command, rows)
        end
        return 0
    catch error
        return _fail(error)
    end
end

function _answer!(session::Session, command::Command, rows::Int64)
    (; engine, requests, answers, circuits, solution, violations) = session
    corridors = length(circuits)
    for row in 1:rows
        copyto!(circuits, 1, requests, (row - 1) * size(requests, 1) + 1, corridors)
        condition, state = requests[corridors + 1, row] + 1,
            requests[corridors + 2, row] + 1
        place = (row - 1) * size(answers, 1) + 1
        if command in (CHECK_ALL, CHECK_FIRST)
            check_security!(violations, engine, circuits, condition, command == CHECK_FIRST)
            copyto!(answers, place, violations, 2, corridors)
            answers[corridors + 1, row] = violations[1]
        else
            dispatch!(
                solution,
                engine,
                circuits,
                condition,
                state,
                command == DISPATCH_FINAL,
            )
            answers[1, row], answers[2, row] = solution.solvable, solution.cost
            place += 2
            for table in _tables(solution)
                copyto!(answers, place, table, 1, length(table))
                place += length(table)
            end
        end
    end
    return
end

"A line `name=version` for Julia, TEPCore and each solver package."
function versions()
    lines = ["julia=$VERSION"]
    for package in (TEPCore, JuMP, HiGHS, Ipopt, DAQPBase)
        push!(lines, "$(nameof(package))=$(something(pkgversion(package), "unknown"))")
    end
    return join(lines, "\n")
end

"""
The addresses of three C functions:

  - `open(layout, solver, script)` returns a handle. `layout` is the counts of buses,
    corridors, units, conditions and buffer rows, then the address of each field of a
    [`Network`](@ref), of the requests, of the answers, and of a C function (or 0) that
    returns other than 0 to interrupt. An empty `script` is none.
  - `run(handle, command, rows)` carries out a `Command` and returns 0.
  - `text()` returns the last description, or the reason why a call returned -1.
"""
function entry_points()
    LinearAlgebra.BLAS.set_num_threads(1)
    return (
        UInt(@cfunction(_open, Int64, (Ptr{Int64}, Cstring, Cstring))),
        UInt(@cfunction(_run, Int64, (Int64, Int64, Int64))),
        UInt(@cfunction(_text, Ptr{UInt8}, ())),
    )
end
