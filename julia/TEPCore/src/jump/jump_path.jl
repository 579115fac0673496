const PRIMAL_RESIDUAL = 1.0e-6
const OPTIMALITY_GAP = 1.0e-5
const ITERATIONS_EACH = 20 # for each variable of a quadratic program on HiGHS

"Ipopt for a start that is already an optimum, or next to one."
const IPOPT_NEAR = Solver(
    IPOPT.name,
    IPOPT.optimizer,
    [
        IPOPT.attributes
        "max_iter" => 40
        "mu_init" => 1.0e-7
        "bound_push" => 1.0e-8
        "bound_frac" => 1.0e-8
        "bound_mult_init_method" => "mu-based"
    ],
)

"Ipopt with another barrier strategy and looser bounds, for programs with no interior."
const IPOPT_ADAPTIVE = Solver(
    IPOPT.name,
    IPOPT.optimizer,
    [
        IPOPT.attributes
        "mu_strategy" => "adaptive"
        "bound_relax_factor" => 1.0e-10
        "nlp_scaling_method" => "gradient-based"
    ],
)

"""
Dispatches through JuMP. `solvers` are tried in turn until the residuals of an answer hold;
each keeps one model, which is emptied and filled again.
"""
struct JumpPath
    network::Network
    solvers::Vector{Solver}
    models::IdDict{Solver, JuMP.Model}
end

"The built-in solvers stand in for each other; a registered one answers alone."
function JumpPath(network::Network, solver::Solver)
    solvers = [solver]
    if solver === HIGHS
        push!(solvers, IPOPT, IPOPT_ADAPTIVE)
    elseif solver === IPOPT
        push!(solvers, IPOPT_ADAPTIVE)
        is_lossy(network) || push!(solvers, HIGHS)
    end
    return JumpPath(network, solvers, IdDict{Solver, JuMP.Model}())
end

function model_of(path::JumpPath, solver::Solver)
    return get!(() -> new_model(solver, path.network), path.models, solver)
end

"""
The optimum of `program` on `circuits`, or `nothing` if no flows fit the limits. Throws a
[`SolverError`](@ref) if no solver can tell.

`start` is a solution found another way, or `nothing`. If it is feasible, no worse answer is
accepted, and it is itself the answer when every solver fails. Nothing betters a least-shed
dispatch that sheds nothing, so such a start need only meet the model's constraints.
"""
function solve_with_jump(
    path::JumpPath,
    program::Program,
    circuits::Vector{Int},
    start::Union{Nothing, Point},
)
    (; network, solvers) = path
    is_empty(k) = circuits[k] > 0 && program.flow_min[k] > program.flow_max[k]
    any(is_empty, eachindex(circuits)) && return nothing
    residual = isnothing(start) ? Inf : primal_residual(network, program, circuits, start)
    known = residual <= PRIMAL_RESIDUAL ? start : nothing
    if !isnothing(known)
        is_best = _sheds_nothing(program, known)
        is_best && _fits_model(network, program, circuits, known) && return known
        solvers = first(solvers) === IPOPT ? [IPOPT_NEAR; solvers] : solvers
    end
    may_refuse = isnothing(known) && !can_rest(network, program, circuits)
    failures, doubts = String[], 0
    for solver in solvers
        answer = _attempt(path, solver, program, circuits, known)
        answer isa Point && return answer
        push!(failures, "$(solver.name): $answer")
        # A proof needs no second opinion; a local solver's word does, if there is one.
        doubts += answer == MOI.LOCALLY_INFEASIBLE
        is_proved = answer in (MOI.INFEASIBLE, MOI.INFEASIBLE_OR_UNBOUNDED)
        may_refuse && (is_proved || doubts >= min(2, length(solvers))) && return nothing
    end
    isnothing(known) || return known
    reasons = join(failures, "; ")
    return throw(SolverError("no solver could dispatch the network ($reasons)"))
end

function _sheds_nothing(program::Program, point::Point)
    return !program.is_economic && violation(program, point) <= NEGLIGIBLE_SLACK
end

"Whether `point` meets every constraint of the JuMP model."
function _fits_model(
    network::Network,
    program::Program,
    circuits::Vector{Int},
    point::Point,
)
    model = JuMP.Model()
    JuMP.set_string_names_on_creation(model, false)
    period = add_dispatch!(model, network, program, circuits, true, true)
    variables = [period.value; period.angle; period.flow]
    values = Dict(zip(variables, [point.value; point.angle; point.flow]))
    return isempty(JuMP.primal_feasibility_report(model, values; atol = PRIMAL_RESIDUAL))
end

"One solver's answer, or else its status or the fault found in its answer."
function _attempt(
    path::JumpPath,
    solver::Solver,
    program::Program,
    circuits::Vector{Int},
    known::Union{Nothing, Point},
)
    network, model = path.network, empty!(model_of(path, solver))
    if solver === HIGHS
        # Its QP solver can cycle, so stop it soon after it should have finished.
        size = length(program.variables) + length(circuits)
        JuMP.set_attribute(model, "qp_iteration_limit", ITERATIONS_EACH * size)
    end
    period = try
        start = solver === HIGHS ? nothing : known
        _build_and_solve!(model, network, program, circuits, start)
    catch error
        error isa MOI.UnsupportedError || rethrow()
        reason = sprint(showerror, error)
        throw(SolverError("solver '$(solver.name)' cannot take this model: $reason"))
    end
    status = JuMP.termination_status(model)
    if !JuMP.is_solved_and_feasible(model; allow_almost = true)
        return status
    end
    point = _read_point(model, program, period)
    if !(primal_residual(network, program, circuits, point, period.idle) <= PRIMAL_RESIDUAL)
        return "its answer breaks the constraints"
    elseif primal_residual(network, program, circuits, point) > PRIMAL_RESIDUAL
        return MOI.INFEASIBLE
    elseif JuMP.has_duals(model) && !(optimality_gap(program, point) <= OPTIMALITY_GAP)
        return "its answer is not optimal"
    elseif !isnothing(known) && _is_worse(program, point, known)
        return "its answer is worse than a known one"
    end
    return point
end

function _build_and_solve!(
    model::JuMP.Model,
    network::Network,
    program::Program,
    circuits::Vector{Int},
    start::Union{Nothing, Point},
)
    period = add_dispatch!(model, network, program, circuits, true, true)
    set_objective!(model, period.cost)
    takes_start = MOI.supports(
        JuMP.backend(model),
        MOI.VariablePrimalStart(),
        MOI.VariableIndex,
    )
    if !isnothing(start) && takes_start
        JuMP.set_start_value.(period.value, start.value)
        JuMP.set_start_value.(period.angle, start.angle)
        JuMP.set_start_value.(period.flow, start.flow)
    end
    JuMP.optimize!(model)
    return period
end

function _read_point(model::JuMP.Model, program::Program, period::NamedTuple)
    point = Point(program)
    point.value .= JuMP.value.(period.value)
    point.flow .= JuMP.value.(period.flow)
    point.angle .= JuMP.value.(period.angle)
    if JuMP.has_duals(model)
        for (bus, balance) in period.balance
            point.price[bus] = JuMP.dual(balance)
        end
    end
    return point
end

function _is_worse(program::Program, point::Point, known::Point)
    least = objective(program, known)
    margin = PRIMAL_RESIDUAL * max(1.0, abs(least), maximum(abs, known.price) / 10)
    return objective(program, point) > least + margin
end
