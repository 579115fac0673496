"A solver is unknown, cannot take the model, or failed. It never means infeasibility."
struct SolverError <: Exception
    message::String
end

Base.showerror(io::IO, error::SolverError) = print(io, error.message)

"A JuMP optimizer with its attributes, under a name."
struct Solver
    name::String
    optimizer::Any
    attributes::Vector{Pair{Any, Any}}
end

const HIGHS = Solver(
    "highs",
    HiGHS.Optimizer,
    Pair{
        Any,
        Any,
    }[
        "threads" => 1,
        "primal_feasibility_tolerance" => 1.0e-9,
        "dual_feasibility_tolerance" => 1.0e-9,
    ],
)

const IPOPT = Solver(
    "ipopt",
    Ipopt.Optimizer,
    Pair{Any, Any}[
        "sb" => "yes",            # no banner
        "option_file_name" => "", # or an ipopt.opt in the working folder would be read
        "max_iter" => 500,
        "tol" => 1.0e-9,
        "constr_viol_tol" => 1.0e-9,
        "compl_inf_tol" => 1.0e-9,
        "acceptable_constr_viol_tol" => 1.0e-7,
        "acceptable_compl_inf_tol" => 1.0e-7,
        "bound_relax_factor" => 1.0e-12, # shed below zero would earn its price
        "nlp_scaling_method" => "none",  # a program is scaled already
    ],
)

const SOLVERS = Dict(solver.name => solver for solver in (HIGHS, IPOPT))

const HIGHS_QP_UP_TO_BUSES = 200 # above, its active-set method is slower than Ipopt

"HiGHS, or Ipopt for losses and for a large network with quadratic costs."
function default_solver(network::Network)
    is_quadratic = any(!iszero, network.cost_quadratic)
    is_large = bus_count(network) > HIGHS_QP_UP_TO_BUSES
    return is_lossy(network) || is_quadratic && is_large ? IPOPT.name : HIGHS.name
end

"""
    register_solver!(name, optimizer, attributes::Pair...)

Make a JuMP optimizer, with its attributes, available under `name`. `optimizer` is anything
that `JuMP.Model` takes. Registering a name again replaces it.

```julia
register_solver!("highs-ipm", HiGHS.Optimizer, "solver" => "ipm")
Engine(network; solver = "highs-ipm")
```
"""
function register_solver!(name::AbstractString, optimizer, attributes::Pair...)
    require(!isempty(name) && name != TUNED, "a solver cannot be named $(repr(name))")
    SOLVERS[name] = Solver(name, optimizer, collect(Pair{Any, Any}, attributes))
    return
end

function find_solver(solvers::Dict{String, Solver}, name::AbstractString)
    haskey(solvers, name) && return solvers[name]
    known = join(sort!([TUNED; collect(keys(solvers))]), ", ")
    return throw(SolverError("unknown solver '$name'; the Julia engine has $known"))
end

# Julia never frees compiled code, so a script that ran for every engine would grow the process.
const _SCRIPTS = Dict{Tuple{String, String}, Dict{String, Solver}}()

"""
The solvers known once the script at `path` has run. What it registers is not kept for
others, and it runs again only when its text changes.
"""
function script_solvers(path::String)
    registered = get!(_SCRIPTS, (abspath(path), read(path, String))) do
        before = copy(SOLVERS)
        try
            _run_script(path)
            return filter(
                entry -> get(before, entry.first, nothing) !== entry.second,
                SOLVERS,
            )
        finally
            merge!(empty!(SOLVERS), before)
        end
    end
    return merge(SOLVERS, registered)
end

function _run_script(path::String)
    scope = Module(:SolverScript)
    Core.eval(scope, :(include(file) = Base.include($scope, file)))
    Base.include(scope, abspath(path))
    return
end

"An empty, silent model on `solver`. Throws if the solver cannot take the network's losses."
function new_model(solver::Solver, network::Network)
    model = JuMP.Model(solver.optimizer)
    JuMP.set_string_names_on_creation(model, false)
    if MOI.supports(JuMP.backend(model), MOI.Silent())
        JuMP.set_silent(model)
    end
    for (attribute, value) in solver.attributes
        JuMP.set_attribute(model, attribute, value)
    end
    if is_lossy(network) && !_takes_quadratic_equalities(model)
        reason = "it takes no quadratic equality constraints; ipopt does"
        throw(SolverError("solver '$(solver.name)' cannot model losses: $reason"))
    end
    return model
end

# JuMP can bridge one to a pair of inequalities, but a conic solver then refuses the concave one.
function _takes_quadratic_equalities(model::JuMP.Model)
    solver, quadratic = JuMP.unsafe_backend(model), MOI.ScalarQuadraticFunction{Float64}
    return MOI.supports_constraint(solver, quadratic, MOI.EqualTo{Float64}) ||
        MOI.supports_constraint(solver, MOI.ScalarNonlinearFunction, MOI.EqualTo{Float64})
end
