@testset "losing a bridge sheds what lies beyond it" begin
    for solver in solvers_for(spur())
        (; intact, outages) = check_security(Engine(spur(); solver), [1, 1, 1, 1])
        @test intact == 0
        @test near(outages, [0, 0, 0, 0.9])
    end
    exempt = small([TRIANGLE; (3, 4)], [0.0, 0.0, 0.0, 0.9]; exempt = [0, 0, 0, 1])
    @test is_secure(Engine(exempt), [1, 1, 1, 1])
end

@testset "an outage is one circuit, not the corridor" begin
    engine = Engine(small([(1, 2)], [0.0, 1.0]; flow_max = 0.6))
    @test near(check_security(engine, [2]).outages, [0.4])
    @test !is_secure(engine, [2])
    @test is_secure(engine, [3])
end

@testset "emergency limits apply only after an outage" begin
    engine = Engine(small([(1, 2)], [0.0, 1.0]; flow_max = 0.4, emergency_max = 1.0))
    (; intact, outages) = check_security(engine, [2])
    @test near(intact, 0.2)
    @test outages == [0]
end

@testset "after an outage a unit may go below its minimum" begin
    units = (; unit_bus = [1, 2], unit_min = [0.8, 0.0])
    @test is_secure(Engine(small([(1, 2)], [0.0, 1.0]; flow_max = 0.5, units...)), [2])
end

@testset "the screen allows for losses" begin
    for (loss, secure) in (0.0 => true, 0.01 => false)
        @test is_secure(Engine(small([(1, 2)], [0.0, 1.0]; flow_max = 1.001, loss)), [2]) ==
            secure
    end
end

@testset "the screen never passes what a solve fails" begin
    rng, verdicts = Random.Xoshiro(3), Bool[]
    for is_lossy in (false, true), _ in 1:15
        network = random_network(rng, is_lossy)
        screened, solver = Engine(network), Engine(network)
        for _ in 1:10
            circuits = random_circuits(rng, network) .+ rand(rng, 0:1)
            (; intact, outages) = check_security(screened, circuits)
            states = [INTACT; findall(>(0), circuits)]
            solved = [violation(dispatch(solver, circuits; state)) for state in states]
            failing = solved .>= TEPCore.SHED_TOLERANCE
            @test ([intact; outages][states .+ 1] .> 0) == failing
            @test is_secure(screened, circuits) == !any(failing)
            push!(verdicts, any(failing))
        end
    end
    @test 0.1 < count(verdicts) / length(verdicts) < 0.9
end
