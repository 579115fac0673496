@testset "losing a bridge sheds what lies beyond it" begin
    for engine in engines_for(spur())
        (; intact, outages) = check_security(engine, [1, 1, 1, 1])
        @test intact == 0
        @test near(outages, [0, 0, 0, 0.9])
    end
    exempt = small([TRIANGLE; (3, 4)], [0.0, 0.0, 0.0, 0.9]; exempt = [0, 0, 0, 1])
    @test is_secure(tuned(exempt), [1, 1, 1, 1])
end

@testset "an outage is one circuit, not the corridor" begin
    engine = tuned(small([(1, 2)], [0.0, 1.0]; flow_max = 0.6))
    @test near(check_security(engine, [2]).outages, [0.4])
    @test !is_secure(engine, [2])
    @test is_secure(engine, [3])
end

@testset "emergency limits apply only after an outage" begin
    engine = tuned(small([(1, 2)], [0.0, 1.0]; flow_max = 0.4, emergency_max = 1.0))
    (; intact, outages) = check_security(engine, [2])
    @test near(intact, 0.2)
    @test outages == [0]
end

@testset "after an outage a unit may go below its minimum" begin
    units = (; unit_bus = [1, 2], unit_min = [0.8, 0.0])
    @test is_secure(tuned(small([(1, 2)], [0.0, 1.0]; flow_max = 0.5, units...)), [2])
end

@testset "after an outage a generator that must consume still must, but a link may stop" begin
    for (source, short) in (0 => 0.2, 1 => 0.0)
        units = (; unit_bus = [1, 2], unit_source = [0, source], unit_min = [0.0, -0.7])
        network = small(
            [(1, 2)],
            [0.0, 0.0];
            flow_max = 0.5,
            unit_max = [9, -0.7],
            units...,
        )
        for engine in engines_for(network)
            @test near(check_security(engine, [2]).outages, [short])
        end
    end
end

@testset "an added outage loses several circuits, or shares of units" begin
    added_outages = [
        Outage(; circuits = [1 => 2]),
        Outage(; units = [1 => 0.75]),
        Outage(; circuits = [1 => 9], units = [2 => 0.5]),
        Outage(; circuits = [2 => 1]),
    ]
    units = (; unit_bus = [1, 2], unit_max = [2.0, 0.2])
    network = small(PAIR, [0.0, 1.0]; flow_max = 0.6, added_outages, units...)
    for engine in engines_for(network), _ in 1:2
        @test near(check_security(engine, [3, 0]).outages, [0, 0, 0.2, 0.3, 0.9, 0])
        @test near(dispatch(engine, [3, 0]; state = 5).output, [0, 0.1])
    end
end

@testset "each condition has its own tolerance" begin
    load, shed_tolerance = [0.0 0.0; 1.0000005 1.0000005], [1.0e-5, 1.0e-7]
    for engine in engines_for(small([(1, 2)], load; unit_max = 1.0, shed_tolerance))
        @test is_secure(engine, [2]; condition = 1)
        @test !is_secure(engine, [2]; condition = 2)
    end
end

@testset "the screen allows for losses" begin
    for (loss, secure) in (0.0 => true, 0.01 => false)
        @test is_secure(tuned(small([(1, 2)], [0.0, 1.0]; flow_max = 1.001, loss)), [2]) ==
            secure
    end
end

@testset "the screen never passes what a solve fails" begin
    rng, verdicts = Random.Xoshiro(3), Bool[]
    for is_lossy in (false, true), _ in 1:15
        network = random_network(rng, is_lossy)
        screened, solver = tuned(network), tuned(network)
        for _ in 1:10
            circuits = random_circuits(rng, network) .+ rand(rng, 0:1)
            (; intact, outages) = check_security(screened, circuits)
            states = [INTACT; findall(>(0), circuits)]
            solved = [violation(dispatch(solver, circuits; state)) for state in states]
            failing = solved .>= Kernel.SHED_TOLERANCE
            @test ([intact; outages][states .+ 1] .> 0) == failing
            @test is_secure(screened, circuits) == !any(failing)
            push!(verdicts, any(failing))
        end
    end
    @test 0.1 < count(verdicts) / length(verdicts) < 0.9
end
