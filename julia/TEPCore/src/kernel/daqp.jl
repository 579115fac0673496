# DAQP's C interface, as of its version 0.9. It has no call that gives its version, and later
# ones add fields at the end of a structure, so each of ours ends in spare room.

const DAQP_ACTIVE, DAQP_LOWER, DAQP_EQUALITY = 1, 2, 5 # the sense of a constraint
const DAQP_OPTIMAL, DAQP_INFEASIBLE, DAQP_OVERDETERMINED = 1, -1, -6

const Spare = NTuple{32, UInt64}
const SPARE = ntuple(_ -> UInt64(0), 32)

struct DAQPProblem
    variables::Cint
    constraints::Cint
    bounds::Cint
    arrays::NTuple{5, Ptr{Cdouble}} # hessian, gradient, matrix, high, low
    sense::Ptr{Cint}
    spare::Spare
end

struct DAQPResult
    value::Ptr{Cdouble}
    dual::Ptr{Cdouble}
    objective::Cdouble
    soft_slack::Cdouble
    flag::Cint
    spare::Spare
end

mutable struct DAQPSettings
    primal_tolerance::Cdouble
    other_tolerances::NTuple{4, Cdouble}
    cycle_limit::Cint
    iteration_limit::Cint
    objective_bound::Cdouble
    proximal::Cdouble
    spare::Spare
end

const _QUADPROG = Ref(C_NULL)
const _SETTINGS = DAQPSettings(0.0, (0.0, 0.0, 0.0, 0.0), 0, 0, 0.0, 0.0, SPARE)

"""
    load_daqp(path)

Solve on the DAQP library at `path` from now on. Throws an `ArgumentError` unless its default
settings lie where they are expected and it solves a known program.
"""
function load_daqp(path::AbstractString)
    library = Libc.Libdl.dlopen(path)
    defaults, quadprog = map((:daqp_default_settings, :daqp_quadprog)) do name
        return Libc.Libdl.dlsym(library, name; throw_error = false)
    end
    require(!isnothing(defaults) && !isnothing(quadprog), "$path is not DAQP's library")
    ccall(defaults, Cvoid, (Ref{DAQPSettings},), _SETTINGS)
    is_known = 0 < _SETTINGS.primal_tolerance < 1 &&
        0 < _SETTINGS.cycle_limit < _SETTINGS.iteration_limit &&
        _SETTINGS.objective_bound == NO_LIMIT
    _SETTINGS.primal_tolerance, _SETTINGS.proximal = FEASIBILITY, 0.0
    _QUADPROG[] = quadprog
    if !(is_known && _solves_known_program())
        _QUADPROG[] = C_NULL
        throw(ArgumentError("the DAQP at $path does not have the interface of version 0.9"))
    end
    return
end

"The least `(x^2 + y^2) / 2` with `x + y == 3` and `x <= 1`."
function _solves_known_program()
    value, dual = zeros(2), zeros(3)
    arrays = [1.0, 0, 0, 1], zeros(2), ones(2), [1.0, 9, 3], [0.0, 0, 3]
    flag = run_daqp(2, 1, arrays, Cint[0, 0, DAQP_EQUALITY], value, dual)
    return flag == DAQP_OPTIMAL && value ≈ [1, 2] && dual ≈ [1, 0, -2]
end

"Solve into `value` and `dual`, and return DAQP's flag. `arrays` are a `DAQPProblem`'s."
function run_daqp(
    size::Int,
    rows::Int,
    arrays::NTuple{5, Vector{Float64}},
    sense::Vector{Cint},
    value::Vector{Float64},
    dual::Vector{Float64},
)
    require(_QUADPROG[] != C_NULL, "DAQP is not loaded; call load_daqp")
    GC.@preserve arrays sense value dual begin
        pointers = map(pointer, arrays)
        problem = DAQPProblem(size, size + rows, size, pointers, pointer(sense), SPARE)
        result = Ref(DAQPResult(pointer(value), pointer(dual), 0.0, 0.0, 0, SPARE))
        ccall(
            _QUADPROG[],
            Cvoid,
            (Ref{DAQPResult}, Ref{DAQPProblem}, Ref{DAQPSettings}),
            result,
            problem,
            _SETTINGS,
        )
    end
    return result[].flag
end
