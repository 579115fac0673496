# fatou-ignore-file discouraged-function: the host keeps its buffers alive while it calls

# The entry points for a host language. The host owns a buffer of requests and one of
# answers, and calls C function pointers, so that a call converts and allocates nothing.
# Its indices start at 0, and its matrices have a row where ours have a column.

"""
An engine and the host's buffers. A request is the circuits, the condition and the state. An
answer is `solvable`, `cost` and a [`Solution`](@ref)'s tables; or for a security check the
violations by outage and then that of the intact network. A check whose state is not 0 covers
only the outages flagged in the rest of its request.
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

function _open(
    names::Cstring,
    solver::Cstring,
    script::Cstring,
    layout::Ptr{Int64},
    poll::Ptr{Cvoid},
)::Int64
    try
        places = Dict(
            String(name) => unsafe_load(Ptr{NTuple{3, Int64}}(layout), index)
            for (index, name) in enumerate(split(unsafe_string(names)))
        )
        session = _open_session(places, unsafe_string(solver), unsafe_string(script))
        session.engine.poll = poll
        _SESSIONS[_LAST_HANDLE[] += 1] = session
        return _LAST_HANDLE[]
    catch error
        return _fail(error)
    end
end

function _hosts_matrix(::Type{T}, (address, rows, columns)::NTuple{3, Int64}) where {T}
    return unsafe_wrap(Array, Ptr{T}(address), (rows, columns))
end

function _open_session(
    places::Dict{String, NTuple{3, Int64}},
    solver::String,
    script::String,
)
    requests = _hosts_matrix(Int64, pop!(places, "requests"))
    answers = _hosts_matrix(Float64, pop!(places, "answers"))
    network = network_from(Dict(
        name => _hosts_matrix(Float64, place)
        for (name, place) in places
    ))
    engine::Engine = if isempty(script)
        Engine(network; solver)
    else
        _off_stdout(
            () -> invokelatest(Engine, network; solver, solvers = script_solvers(script)),
        )
    end
    circuits, violations = zeros(Int, corridor_count(network)),
        zeros(outage_count(network) + 1)
    return Session(
        engine,
        requests,
        answers,
        !isempty(script),
        circuits,
        Solution(network),
        violations,
    )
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
        command = Command(code)
        if command == CLOSE
            delete!(_SESSIONS, handle)
        elseif command == DESCRIBE
            _TEXT[] = versions()
        elseif _SESSIONS[handle].is_scripted
            _off_stdout(() -> _answer!(_SESSIONS[handle], command, rows))
        else
            _answer!(_SESSIONS[handle], command, rows)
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
            for outage in eachindex(engine.asked)
                engine.asked[outage] = state == 1 ||
                    requests[corridors + 2 + outage, row] != 0
            end
            check_security!(violations, engine, circuits, condition, command == CHECK_FIRST)
            copyto!(answers, place, violations, 2, length(violations) - 1)
            answers[length(violations), row] = violations[1]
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
            for table in tables(solution)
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
    for package in (TEPCore, JuMP, HiGHS, Ipopt, DAQP_jll)
        push!(lines, "$(nameof(package))=$(something(pkgversion(package), "unknown"))")
    end
    return join(lines, "\n")
end

"""
The addresses of three C functions, as text with spaces between:

  - `open(names, solver, script, layout, poll)` returns a handle. `names` are those of the
    tables of [`network_from`](@ref), `requests` and `answers`, with spaces between. `layout`
    holds the address, rows and columns of each. `poll` is null, or a C function that returns
    other than 0 to interrupt. An empty `script` is none.
  - `run(handle, command, rows)` carries out a `Command` and returns 0.
  - `text()` returns the last description, or the reason why a call returned -1.
"""
function entry_points()
    LinearAlgebra.BLAS.set_num_threads(1)
    addresses = (
        UInt(@cfunction(_open, Int64, (Cstring, Cstring, Cstring, Ptr{Int64}, Ptr{Cvoid}))),
        UInt(@cfunction(_run, Int64, (Int64, Int64, Int64))),
        UInt(@cfunction(_text, Ptr{UInt8}, ())),
    )
    return join(addresses, " ")
end
