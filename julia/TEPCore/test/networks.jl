# Power is per unit on 100 MVA, so 1.0 is 100 MW and a cost of 1000 is 10 dollars a MWh.

"Lines of reactance 0.1 and one ample unit at bus 1, unless `changes` say otherwise."
function small(lines::Vector{Tuple{Int, Int}}, load::Array{Float64}; changes...)
    defaults = (; reactance = 0.1, unit_bus = [1], unit_max = 10.0, cost_linear = 1000.0)
    ends = (; from_bus = first.(lines), to_bus = last.(lines))
    return Network(; load, ends..., defaults..., changes...)
end

const PAIR = [(1, 2), (1, 2)]
const TRIANGLE = [(1, 2), (2, 3), (1, 3)]

"A triangle with a spur to its only load."
spur() = small([TRIANGLE; (3, 4)], [0.0, 0.0, 0.0, 0.9])

"The tuned path alone: what it cannot answer counts as not solvable."
tuned(network::Network) = Engine(network, Returns(nothing))

"Call `check` with the dispatch of each of `engines_for(network)`, which the caller defines."
function on_each_solver(
    check,
    network::Network,
    circuits = ones(Int, length(network.shift)),
)
    for engine in engines_for(network), final in (false, true)
        check(dispatch(engine, circuits; final))
    end
    return
end

near(found, expected) = isapprox(found, expected; atol = 1.0e-6, rtol = 1.0e-7)

"A meshed network with phase shifts and a link, near the edge of being secure."
function random_network(rng::Random.AbstractRNG, is_lossy::Bool; changes...)
    buses = rand(rng, 4:12)
    lines = [(rand(rng, 1:(bus - 1)), bus) for bus in 2:buses]
    append!(lines, [Tuple(Random.randperm(rng, buses)[1:2]) for _ in 1:buses])
    count = length(lines)
    return small(
        lines,
        0.5 * rand(rng, buses);
        reactance = 0.05 .+ 0.3 * rand(rng, count),
        shift = 0.02 * randn(rng, count) .* (rand(rng, count) .< 0.15),
        loss = is_lossy * 0.03 * rand(rng, count),
        flow_max = 0.4 .+ 0.6 * rand(rng, count),
        unit_bus = [rand(rng, 1:buses, 3); 1],
        unit_source = [0, 0, 0, buses],
        unit_gain = [1.0, 1.0, 1.0, 0.97],
        unit_max = [0.1 * buses .* (1 .+ rand(rng, 3)); 0.2],
        cost_linear = [500 .+ 4000 * rand(rng, 3); 0.0],
        cost_quadratic = [0.0, 300.0, 100.0, 0.0],
        shed_cost = 1.0e5,
        changes...,
    )
end

random_circuits(rng, network::Network) = rand(rng, [0, 1, 1, 1, 2], length(network.shift))
