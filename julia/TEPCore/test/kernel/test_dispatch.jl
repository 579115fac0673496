@testset "flows" begin
    to_bus_3, to_bus_2 = [0.0, 0.0, 1.0], [0.0, 1.0]
    loop_flow = deg2rad(3) / 0.2
    for (network, flow) in (
            spur() => [0.3, 0.3, 0.6, 0.9],
            small(TRIANGLE, to_bus_3; reactance = [1.0e-8, 0.1, 0.1]) => fill(0.5, 3),
            small(TRIANGLE, to_bus_3; reactance = [0.2, -0.1, 0.1]) => fill(0.5, 3),
            small(PAIR, to_bus_2; shift = [0, deg2rad(3)]) => [
                0.5 + loop_flow,
                0.5 - loop_flow,
            ],
            small(PAIR, [0.0, 0.9]; reactance = [0.1, 0.125]) => [0.5, 0.4],
        )
        on_each_solver(solution -> @test(near(solution.flow, flow)), network)
    end
end

@testset "congestion parts the prices" begin
    units = (; unit_bus = [1, 2], cost_linear = [1000.0, 3000.0], cost_quadratic = [
        0,
        100.0,
    ])
    on_each_solver(small([(1, 2)], [0.0, 1.0]; flow_max = 0.6, units...)) do solution
        @test near(solution.output, [0.6, 0.4])
        @test near(solution.cost, 600 + 1200 + 16)
        @test solution.price ≈ [1000, 3080] rtol = 1.0e-5
        @test near(solution.angle, [0, -0.06])
    end
end

@testset "no loss is fictitious" begin
    flow = (1 - sqrt(1 - 2 * 0.01)) / 0.01 # flow - 0.01 * flow^2 / 2 == 1
    line = (; loss = 0.01, unit_max = 2.0)
    on_each_solver(small([(1, 2)], [0.0, 1.0]; line..., cost_linear = -1000.0)) do solution
        @test near(solution.output, [1 + 0.01 * flow^2])
    end
    on_each_solver(small([(1, 2)], [0.0, 1.0]; line..., unit_min = 1.5)) do solution
        @test near(solution.surplus, [0.5 - 0.01 * flow^2, 0])
    end
end

@testset "a trapped minimum is surplus" begin
    units = (; unit_bus = [1, 2], unit_min = [0.8, 0.0])
    on_each_solver(small([(1, 2)], [0.0, 1.0]; flow_max = 0.5, units...)) do solution
        @test near(solution.surplus, [0.3, 0])
        @test near(violation(solution), 0.3)
    end
end

@testset "firm load that is not served is negative surplus" begin
    network = small([(1, 2)], [0.0, 1.0]; flow_max = 0.2, firm_load = [0.0, 0.3])
    on_each_solver(network) do solution
        @test near(solution.shed, [0, 0.7])
        @test near(solution.surplus, [0, -0.1])
    end
end

@testset "no price buys what is forbidden" begin
    # Each unit from bus 1 loads line 1-3 by 1e-4 more than one from bus 2, so bus 3's price
    # is thousands of times that of any unit.
    lines = (; reactance = [2.0e-5, 0.1, 0.1], flow_max = [Inf, Inf, 0.5])
    units = (; unit_bus = [1, 2], cost_linear = [1000.0, 2000.0])
    on_each_solver(small(TRIANGLE, [0.0, 0.0, 1.0]; lines..., units...)) do solution
        @test iszero(solution.shed)
        @test solution.output ≈ [0.5, 0.5] atol = 1.0e-4
    end
    firm = (; firm_load = [0.0, 0.0, 1.0], shed_cost = 3000.0)
    on_each_solver(small(
        TRIANGLE,
        [0.0, 0.0, 1.0];
        lines...,
        units...,
        firm...,
    )) do solution
        @test iszero(solution.surplus)
        @test solution.output ≈ [0.5, 0.5] atol = 1.0e-4
    end
end

@testset "the cheapest unit runs, however the prices and sizes are scaled" begin
    for (cost_linear, cost_quadratic, cost) in (
            ([2000.0, 2003.0, 1.0e7, 1.0e7, 1.0e7], 0.0, 2000),
            ([0.1, 0.2, 1.0e7, 1.0e7, 1.0e7], 0.0, 0.1),
            ([0.0, 0.1, 1.0e7, 1.0e7, 1.0e7], 0.0, 0),
            ([2000.0, 2003.0, 4000.0, 4000.0, 4000.0], [0, 0, 1.0e4, 1.0e4, 1.0e4], 2000),
        )
        units = (; unit_bus = [
            1,
            2,
            1,
            2,
            2,
        ], unit_max = 1.0e4, cost_linear, cost_quadratic)
        on_each_solver(small([(1, 2)], [0.0, 1.0]; units...)) do solution
            @test solution.cost ≈ cost rtol = 2.0e-7 atol = 1.0e-8
        end
    end
end

@testset "each island balances alone" begin
    units = (; unit_bus = [1, 3], cost_linear = [1000.0, 5000.0])
    network = small([(1, 2), (3, 4), (2, 3)], [0.0, 0.5, 0.0, 0.5, 0.0]; units...)
    on_each_solver(solution -> @test(near(solution.cost, 3000)), network, [1, 1, 0])
    on_each_solver(solution -> @test(near(solution.cost, 1000)), network, [1, 1, 1])
end

@testset "shed counts in the cost only where it has a price" begin
    for (shed_cost, cost) in (1.0e5 => 50_000, Inf => 0)
        on_each_solver(
            small([(1, 2), (2, 3)], [0.0, 0.0, 0.5]; shed_cost),
            [1, 0],
        ) do solution
            @test near(solution.shed, [0, 0, 0.5])
            @test isapprox(solution.cost, cost; atol = 1.0e-3)
        end
    end
    on_each_solver(small([(1, 2)], [0.0, 1.0]; shed_cost = 500.0)) do solution
        @test near(solution.shed, [0, 1])
    end
end

@testset "a link draws more than it delivers" begin
    link = (; unit_bus = [1, 2], unit_source = [0, 1], unit_gain = [1, 0.8], cost_linear = [
        1,
        0,
    ])
    on_each_solver(small([(1, 2)], [0.0, 0.4]; link...), [0]) do solution
        @test near(solution.output, [0.5, 0.5])
    end
end

@testset "the tuned path seldom gives up, and its answers are exact" begin
    rng, solves, fallbacks, worst = Random.Xoshiro(4), 0, 0, 0.0
    for is_lossy in (false, true), _ in 1:50
        network = random_network(rng, is_lossy)
        engine = tuned(network)
        for _ in 1:10
            circuits = random_circuits(rng, network)
            for state in [ECONOMIC; INTACT; findall(>(0), circuits)]
                (; solvable, output, shed, flow) = dispatch(engine, circuits; state)
                solvable || continue
                remaining = circuits - (eachindex(circuits) .== state)
                lost = sum(remaining .* network.loss .* flow.^2) + 0.03 * output[4]
                supplied = sum(output[1:3]) + sum(shed)
                worst = max(worst, abs(supplied - lost - sum(network.load)))
                solves += 1
            end
        end
        fallbacks += engine.fallbacks
    end
    @test fallbacks < solves / 200
    @test worst < 2.0e-7
end

@testset "the simplex method takes many binding limits, and resumes on other circuits" begin
    # Each of 90 cheap units is behind its own line, and the hub's dear unit serves the rest.
    prices = 1000.0 .+ (1:90)
    engine = tuned(small(
        [(bus, 1) for bus in 2:91],
        [20.0; zeros(90)];
        flow_max = 0.1,
        unit_bus = collect(1:91),
        unit_max = [20.0; fill(0.25, 90)],
        cost_linear = [5000.0; prices],
    ))
    rng, circuits = Random.Xoshiro(1), ones(Int, 90)
    for _ in 1:20
        circuits[rand(rng, 1:90)] = rand(rng, 0:3)
        sent = min.(0.1 * circuits, 0.25)
        @test near(
            dispatch(engine, circuits).cost,
            prices' * sent + 5000 * (20 - sum(sent)),
        )
        limited = count(limit -> limit.side != 0, engine.tuned.simplex.binding)
        @test limited == count(in(1:2), circuits)
    end
end

@testset "a warm engine allocates nothing" begin
    network = small(
        TRIANGLE,
        [0.0, 0.3, 1.0];
        loss = 0.01,
        flow_max = 0.6,
        shed_cost = 1.0e5,
    )
    function allocated(engine, solution, violations, circuits)
        return @allocated begin
            Kernel.dispatch!(solution, engine, circuits, 1, ECONOMIC, false)
            Kernel.check_security!(violations, engine, circuits, 1, false)
        end
    end
    buffers = tuned(network), Kernel.Solution(network), zeros(4)
    plans = [[1, 1, 1], [2, 0, 1], [3, 3, 3]]
    sizes = [allocated(buffers..., circuits) for circuits in repeat(plans, 3)]
    @test sizes[(end - 2):end] == [0, 0, 0]
end
