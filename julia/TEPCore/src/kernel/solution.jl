const NEGLIGIBLE_SLACK = 1.0e-8

"""
One dispatch.

  - `solvable`: false where no flows fit the limits at all, as a phase shift's loop flow may
    not; everything else is then zero
  - `cost`: of output, and of shed where it has a price
  - `output`: by unit
  - `shed`: by bus
  - `surplus`: by bus, forced injection that cannot be absorbed; negative for forced draw
    that is not met
  - `flow`: by corridor, in one circuit
  - `angle`: by bus, against the first bus of its island
  - `price`: by bus, what one more unit of load adds to the objective (cost, or shed)
"""
mutable struct Solution
    solvable::Bool
    cost::Float64
    const output::Vector{Float64}
    const shed::Vector{Float64}
    const surplus::Vector{Float64}
    const flow::Vector{Float64}
    const angle::Vector{Float64}
    const price::Vector{Float64}
end

function Solution(network::Network)
    shed, surplus, angle, price = ntuple(_ -> zeros(bus_count(network)), Val(4))
    output, flow = zeros(unit_count(network)), zeros(corridor_count(network))
    return Solution(false, 0.0, output, shed, surplus, flow, angle, price)
end

function tables(solution::Solution)
    (; output, shed, surplus, flow, angle, price) = solution
    return output, shed, surplus, flow, angle, price
end

"""
    violation(solution) -> Float64

Total shed and surplus; infinite where the dispatch is not solvable.
"""
function violation(solution::Solution)
    return solution.solvable ? sum(solution.shed) + sum(abs, solution.surplus) : Inf
end

"Overwrite `solution` with an optimum of `program`, or with the lack of one."
function record!(
    solution::Solution,
    network::Network,
    program::Program,
    point::Union{Nothing, Point},
)
    foreach(table -> fill!(table, 0.0), tables(solution))
    solution.solvable, solution.cost = !isnothing(point), 0.0
    isnothing(point) && return solution
    for (index, variable) in enumerate(program.variables)
        value = clamp(point.value[index], variable.low, variable.high)
        if index in program.units
            solution.output[index] = value
            solution.cost += (
                network.cost_linear[index] + network.cost_quadratic[index] * value
            ) *
                value
        elseif value <= NEGLIGIBLE_SLACK
            continue
        elseif index in program.sheds
            solution.shed[variable.bus] = value
            solution.cost += isfinite(network.shed_cost) ? network.shed_cost * value : 0.0
        else
            solution.surplus[variable.bus] -= variable.gain * value
        end
    end
    copyto!(solution.flow, point.flow)
    copyto!(solution.angle, point.angle)
    solution.price .= program.scale .* point.price
    return solution
end
