const PRIMAL_RESIDUAL = 1.0e-6
const HELD_OVERLOAD = 2.0e-8 # a held limit that is passed by more joins the model
const SCALED_GAP = 1.0e-4 # the allowed gap in a rescaled objective, far above solvers' tolerances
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
Dispatches through JuMP. `solvers` are tried in turn until an answer is proved optimal;
each keeps one model, which is emptied and filled again.

The limits of held outages join a model as its answers break them. They are found from the
network that each outage leaves, and not from the tuned path's LODFs.
"""
struct JumpPath
    network::Network
    solvers::Vector{Solver}
    models::IdDict{Solver, JuMP.Model}
    held::HeldLimits
    bound::Vector{HeldPrice} # the held limits that bound last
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
    held = HeldLimits(network; uses_lodfs = false)
    return JumpPath(network, solvers, IdDict{Solver, JuMP.Model}(), held, HeldPrice[])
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
    residual = isnothing(start) ? Inf : _residual(path, program, circuits, start)
    known = residual <= PRIMAL_RESIDUAL ? start : nothing
    if !isnothing(known)
        is_best = sheds_nothing(program, known)
        is_best && _fits_model(network, program, circuits, known) && return known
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
    isnothing(known) || return known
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

"""
One solver's answer, or else its status or the fault found in its answer. Its tolerances are
absolute, so where it falls short it tries again with the objective scaled to suit them.
"""
function _attempt(
    path::JumpPath,
    solver::Solver,
    program::Program,
    circuits::Vector{Int},
    known::Union{Nothing, Point},
)
    weight, fault = 1.0, nothing
    for _ in 1:3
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
    network, model = path.network, empty!(model_of(path, solver))
    if solver === HIGHS
        # Its QP solver can cycle, so stop it soon after it should have finished.
        size = length(program.variables) + length(circuits)
        JuMP.set_attribute(model, "qp_iteration_limit", ITERATIONS_EACH * size)
    end
    period = try
        start = solver === HIGHS ? nothing : known
        _build_and_solve!(model, path, program, circuits, start, weight)
    catch error
        error isa MOI.UnsupportedError || rethrow()
        reason = sprint(showerror, error)
        throw(SolverError("solver '$(solver.name)' cannot take this model: $reason"))
    end
    status = JuMP.termination_status(model)
    if !JuMP.is_solved_and_feasible(model; allow_almost = true)
        return known, status
    end
    point = _read_point(model, path, program, circuits, period, weight)
    allowed = allowed_gap(program, point)
    if !(_residual(path, program, circuits, point, period.idle) <= PRIMAL_RESIDUAL)
        return point, "its answer breaks the constraints"
    elseif primal_residual(network, program, circuits, point) > PRIMAL_RESIDUAL
        return point, MOI.INFEASIBLE
    elseif sheds_nothing(program, point)
        return point, nothing
    elseif JuMP.has_duals(model) &&
            !(optimality_gap(network, program, circuits, point) <= allowed)
        return point, "its answer is not optimal"
    elseif !isnothing(known) &&
            objective(program, point) > objective(program, known) + 2 * allowed
        return point, "its answer is worse than a known one"
    end
    return point, nothing
end

function _build_and_solve!(
    model::JuMP.Model,
    path::JumpPath,
    program::Program,
    circuits::Vector{Int},
    start::Union{Nothing, Point},
    weight::Float64,
)
    period = add_dispatch!(model, path.network, program, circuits, true, true)
    set_objective!(model, weight * period.cost)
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
    held, rows = path.held, JuMP.ConstraintRef[]
    while true
        for limit in held.limits[(length(rows) + 1):end]
            push!(rows, add_held_limit!(model, held, limit, period.flow))
        end
        JuMP.optimize!(model)
        program.holds && JuMP.is_solved_and_feasible(model; allow_almost = true) || break
        flow = Float64[JuMP.value(each) for each in period.flow]
        watch_overloads!(held, program, flow, HELD_OVERLOAD) || break
    end
    return (; period..., held = rows)
end

function _read_point(
    model::JuMP.Model,
    path::JumpPath,
    program::Program,
    circuits::Vector{Int},
    period::NamedTuple,
    weight::Float64,
)
    (; network, held), point = path, Point(program)
    for (index, variable) in enumerate(program.variables)
        point.value[index] = clamp(
            JuMP.value(period.value[index]),
            variable.low,
            variable.high,
        )
    end
    point.flow .= JuMP.value.(period.flow)
    point.angle .= JuMP.value.(period.angle)
    JuMP.has_duals(model) || return point
    for (bus, balance) in period.balance
        point.price[bus] = JuMP.dual(balance) / weight
    end
    for (k, kirchhoff) in period.kirchhoff
        from, to = point.price[network.from_bus[k]], point.price[network.to_bus[k]]
        earned = circuits[k] * (to - from - (from + to) * network.loss[k] * point.flow[k])
        point.congestion[k] = earned + network.reactance[k] * JuMP.dual(kirchhoff) / weight
    end
    for (limit, row) in zip(held.limits, period.held)
        price = -JuMP.dual(row) / weight
        iszero(price) || push!(point.held, HeldPrice(held, limit, point.flow, price))
        for (k, factor) in terms(held, limit)
            point.congestion[k] -= factor * price
        end
    end
    return point
end
