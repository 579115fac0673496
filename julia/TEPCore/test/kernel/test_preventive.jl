const CHEAP_AND_DEAR = (; unit_bus = [1, 2], cost_linear = [1000.0, 3000.0])

@testset "a held dispatch sends no more than the remaining circuits can carry" begin
    limits = (; flow_max = 0.5, emergency_max = 0.6, is_preventive = true)
    on_each_solver(
        small([(1, 2)], [0.0, 1.0]; limits..., CHEAP_AND_DEAR...),
        [2],
    ) do solution
        @test near(solution.output, [0.6, 0.4])
        @test near(solution.price, [1000, 3000])
    end
end

@testset "a held outage shows in the intact network's shed, and not in its own" begin
    network = small(TRIANGLE, [0.0, 0.0, 1.0]; flow_max = 0.7, is_preventive = true)
    for engine in engines_for(network), _ in 1:2
        (; intact, outages) = check_security(engine, [1, 1, 1])
        @test near(intact, 0.3)
        @test outages == [0, 0, 0]
        @test is_secure(engine, [2, 2, 2])
        @test near(violation(dispatch(engine, [2, 2, 1]; state = 3)), 0)
    end
end

@testset "a held bridge carries nothing, unless it is exempt" begin
    for (exempt, output) in (0 => [0.0, 1.0], 1 => [1.0, 0.0])
        network = small(
            [(1, 2)],
            [0.0, 1.0];
            exempt,
            is_preventive = true,
            CHEAP_AND_DEAR...,
        )
        on_each_solver(solution -> @test(near(solution.output, output)), network)
    end
end

@testset "each part that a held tower leaves is in balance" begin
    added_outages = [Outage(; circuits = [1 => 2, 3 => 1], is_preventive = true)]
    network = small(TRIANGLE, [0.2, 0.3, 0.4]; added_outages, CHEAP_AND_DEAR...)
    on_each_solver(solution -> @test(near(solution.output, [0.2, 0.7])), network, [2, 1, 1])
    on_each_solver(solution -> @test(near(solution.output, [0.9, 0.0])), network, [3, 1, 1])
end

@testset "a held outage with no accurate LODF is no bridge" begin
    lines = (; reactance = [1.0e-4, 100.0], flow_max = [2.0, 0.25], is_preventive = true)
    on_each_solver(small(PAIR, [0.0, 1.0]; lines..., CHEAP_AND_DEAR...)) do solution
        @test near(solution.output, [0.25, 0.75])
    end
end

@testset "a preventive outage of a unit is refused" begin
    added_outages = [Outage(; units = [1 => 1.0], is_preventive = true)]
    @test_throws "cannot lose a unit" small(TRIANGLE, ones(3); added_outages)
end
