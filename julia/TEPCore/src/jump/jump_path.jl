const PRIMAL_RESIDUAL = 1.0e-6
const HELD_OVERLOAD = 2.0e-8 # a held limit that is passed by more joins the model
const SCALED_GAP = 1.0e-4 # the allowed gap in a rescaled objective, far above solvers' tolerances
const COLLECTED_EVERY = 200 # solves
const ITERATIONS_EACH = 20 # for each variable of a quadratic program on HiGHS

"Ipopt for a start, with its prices, that is already an optimum or next to one."
const IPOPT_NEAR = Solver(
    IPOPT.name,
    IPOPT.optimizer,
    [
        IPOPT.attributes
        "max_iter" => 40
        "warm_start_init_point" => "yes"
        "mu_init" => 1.0e-10
        "warm_start_bound_push" => 1.0e-13
        "warm_start_bound_frac" => 1.0e-13
        "warm_start_slack_bound_push" => 1.0e-13
        "warm_start_slack_bound_frac" => 1.0e-13
        "warm_start_mult_bound_push" => 1.0e-11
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
Dispatches through JuMP. `solvers` are tried in turn until an answer is proved optimal;
each keeps one model, which is changed in place. With `is_chosen`, the user named the solver,
so an answer found another way is no more than its start.

The limits of held outages join a model as its answers break them. They are found from the
network that each outage leaves, and not from the tuned path's LODFs.
"""
struct JumpPath
    network::Network
    solvers::Vector{Solver}
    is_chosen::Bool
    models::IdDict{Solver, StandingModel}
    judge::StandingModel # with no solver, to test an answer against
    held::HeldLimits
    bound::Vector{HeldPrice} # the held limits that bound last
end

"The built-in solvers stand in for each other; a registered one answers alone."
function JumpPath(network::Network, solver::Solver, is_chosen::Bool)
    solvers = [solver]
    if solver === HIGHS
        push!(solvers, IPOPT, IPOPT_ADAPTIVE)
    elseif solver === IPOPT
        push!(solvers, IPOPT_ADAPTIVE)
        is_lossy(network) || push!(solvers, HIGHS)
    end
    held = HeldLimits(network; uses_lodfs = false)
    models, judge = IdDict{Solver, StandingModel}(), StandingModel(JuMP.Model(), network)
    JuMP.set_string_names_on_creation(judge.model, false)
    return JumpPath(network, solvers, is_chosen, models, judge, held, HeldPrice[])
end

function model_of(path::JumpPath, solver::Solver)
    return get!(path.models, solver) do
        return StandingModel(new_model(solver, path.network), path.network)
    end
end

"""
The optimum of `program` on `circuits`, or `nothing` if no flows fit the limits. Throws a
[`SolverError`](@ref) if no solver can tell.

`start` is a solution found another way, or `nothing`. If it is feasible and the solver was
not chosen, no worse answer is accepted, and it is itself the answer when every solver fails.
Nothing betters a least-shed dispatch that sheds nothing, so such a start then need only meet
the model's constraints.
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
    residual = isnothing(start) ? Inf : _residual(path, program, circuits, start)
    known = residual <= PRIMAL_RESIDUAL ? start : nothing
    if !isnothing(known)
        is_best = !path.is_chosen && sheds_nothing(program, known)
        is_best && _fits_model(path, program, circuits, known) && return known
        solvers = first(solvers) === IPOPT ? [IPOPT_NEAR; solvers] : solvers
    end
    watch_only!(path.held, program, circuits, isnothing(known) ? path.bound : known.held)
    may_refuse = isnothing(known) && !can_rest(network, program, circuits)
    failures, doubts = String[], 0
    for solver in solvers
        answer = _attempt(path, solver, program, circuits, known)
        if answer isa Point
            program.holds && copy!(path.bound, answer.held)
            return answer
        end
        push!(failures, "$(solver.name): $answer")
        # A proof needs no second opinion; a local solver's word does, if there is one.
        doubts += answer == MOI.LOCALLY_INFEASIBLE
        is_proved = answer in (MOI.INFEASIBLE, MOI.INFEASIBLE_OR_UNBOUNDED)
        may_refuse && (is_proved || doubts >= min(2, length(solvers))) && return nothing
    end
    isnothing(known) || path.is_chosen || return known
    reasons = join(failures, "; ")
    return throw(SolverError("no solver could dispatch the network ($reasons)"))
end

"The [`primal_residual`](@ref), with the held outages."
function _residual(
    path::JumpPath,
    program::Program,
    circuits::Vector{Int},
    point::Point,
    ignored::Vector{Int} = Int[],
)
    return max(
        primal_residual(path.network, program, circuits, point, ignored),
        held_residual(path.held, program, circuits, point.flow),
    )
end

"Whether `point` meets every constraint of the JuMP model."
function _fits_model(path::JumpPath, program::Program, circuits::Vector{Int}, point::Point)
    restate!(path.judge, program, circuits)
    return fits(path.judge, point, PRIMAL_RESIDUAL)
end

"""
One solver's answer, or else its status or the fault found in its answer. Only a new model can
show a fault, as a solver may be misled by its last answer. Its tolerances are absolute, so where
it falls short it tries again with the objective scaled to suit them.
"""
function _attempt(
    path::JumpPath,
    solver::Solver,
    program::Program,
    circuits::Vector{Int},
    known::Union{Nothing, Point},
)
    weight, fault, standing = 1.0, nothing, model_of(path, solver)
    if can_change_into(standing, program, circuits)
        point, fault = _attempt_at(weight, path, solver, program, circuits, known)
        isnothing(fault) && return point
    end
    for _ in 1:3
        forget!(standing)
        point, fault = _attempt_at(weight, path, solver, program, circuits, known)
        isnothing(fault) && return point
        fault in (MOI.INFEASIBLE, MOI.INFEASIBLE_OR_UNBOUNDED) && break
        before, weight = weight,
            if isnothing(point)
                1 / maximum(v -> abs(v.linear), program.variables; init = 1.0)
            else
                SCALED_GAP / allowed_gap(program, point)
            end
        0.5 < weight / before < 2 && break
    end
    return fault
end

"A point or `nothing`, and what is wrong with it or `nothing`."
function _attempt_at(
    weight::Float64,
    path::JumpPath,
    solver::Solver,
    program::Program,
    circuits::Vector{Int},
    known::Union{Nothing, Point},
)
    standing = model_of(path, solver)
    (; network, model) = standing
    if solver === HIGHS
        # Its QP solver can cycle, so stop it soon after it should have finished.
        size = length(program.variables) + length(circuits)
        JuMP.set_attribute(model, "qp_iteration_limit", ITERATIONS_EACH * size)
    end
    try
        restate!(standing, program, circuits)
        _optimize!(standing, path.held, solver, known, weight)
    catch error
        error isa MOI.UnsupportedError || rethrow()
        reason = sprint(showerror, error)
        throw(SolverError("solver '$(solver.name)' cannot take this model: $reason"))
    end
    status = JuMP.termination_status(model)
    if !JuMP.is_solved_and_feasible(model; allow_almost = true)
        return known, status
    end
    point = read_point(standing, path.held, weight)
    allowed = allowed_gap(program, point)
    if !(_residual(path, program, circuits, point, standing.period.idle) <= PRIMAL_RESIDUAL)
        return point, "its answer breaks the constraints"
    elseif primal_residual(network, program, circuits, point) > PRIMAL_RESIDUAL
        return point, MOI.INFEASIBLE
    elseif sheds_nothing(program, point)
        return point, nothing
    elseif JuMP.has_duals(model) &&
            !(optimality_gap(network, program, circuits, point) <= allowed)
        return point, "its answer is not optimal"
    elseif !isnothing(known) &&
            !path.is_chosen &&
            objective(program, point) > objective(program, known) + 2 * allowed
        return point, "its answer is worse than a known one"
    end
    return point, nothing
end

function _optimize!(
    standing::StandingModel,
    held::HeldLimits,
    solver::Solver,
    start::Union{Nothing, Point},
    weight::Float64,
)
    (; model, period), program = standing, standing.stated::Program
    set_objective!(model, dispatch_cost(program, period, weight))
    solver === HIGHS || set_start!(standing, start)
    while true
        add_held_limits!(standing, held)
        solver === IPOPT_NEAR && set_dual_start!(standing, held, start, weight)
        JuMP.optimize!(model)
        solver === HIGHS || _free_past_solves()
        program.holds && JuMP.is_solved_and_feasible(model; allow_almost = true) || return
        watch_overloads!(held, program, read_flows(standing), HELD_OVERLOAD) || return
    end
end

const _SOLVES = Ref(0)

"Each solve of Ipopt's holds memory that Julia cannot see, and frees it only in a collection."
function _free_past_solves()
    (_SOLVES[] += 1) % COLLECTED_EVERY == 0 && GC.gc(false)
    return
end
