@testset "a loop flow beyond the limits is not solvable" begin
    for loss in (0.0, 0.01)
        on_each_solver(small(
            PAIR,
            [0.0, 0.1];
            shift = [0, 0.5],
            flow_max = 1.0,
            loss,
        )) do solution
            @test !solution.solvable
            @test violation(solution) == Inf
        end
    end
end

@testset "the tuned path agrees with JuMP, whatever it solved before" begin
    rng = Random.Xoshiro(2)
    for is_lossy in (false, true), _ in 1:8
        network = random_network(rng, is_lossy)
        warm, jump = Engine(network), Engine(network; solver = solvers_for(network)[2])
        for _ in 1:5
            circuits = random_circuits(rng, network)
            found, expected = dispatch(warm, circuits), dispatch(jump, circuits)
            @test found.solvable == expected.solvable
            @test found.cost ≈ expected.cost rtol = 1.0e-6
            @test all(abs.(found.flow) .<= network.flow_max .+ 1.0e-7)
            lost = sum(circuits .* network.loss .* found.flow.^2) + 0.03 * found.output[4]
            supplied = sum(found.output[1:3]) + sum(found.shed)
            @test !found.solvable || near(supplied, sum(network.load) + lost)
        end
    end
end

@testset "a chosen solver gives every dispatch, even one that the tuned path has" begin
    for solver in ("highs", "ipopt"), state in (ECONOMIC, INTACT, 1), final in (false, true)
        engine = Engine(spur(); solver)
        dispatch(engine, [1, 1, 1, 1]; state, final)
        models = [each.model for each in values(engine.fallback.models)]
        model = only(filter(JuMP.is_solved_and_feasible, models))
        @test lowercase(JuMP.solver_name(model)) == solver
    end
end

@testset "a model that is changed in place answers as a new one does" begin
    rng = Random.Xoshiro(6)
    for is_lossy in (false, true), _ in 1:4
        network = random_network(rng, is_lossy; cost_quadratic = 0.0)
        solver = solvers_for(network)[2]
        engine = Engine(network; solver)
        for _ in 1:8
            circuits = random_circuits(rng, network)
            model = dispatch_model(network, circuits; solver)
            JuMP.optimize!(model)
            found = dispatch(engine, circuits)
            JuMP.is_solved_and_feasible(model) || continue
            @test found.cost ≈ JuMP.objective_value(model) rtol = 1.0e-6
        end
    end
end

@testset "with losses, nothing crosses a bus that a held tower leaves with no unit" begin
    added_outages = [Outage(; circuits = [1 => 1, 2 => 1], is_preventive = true)]
    units = (; unit_bus = [1, 3], cost_linear = [1000.0, 3000.0], shed_cost = 1.0e5)
    network = small(TRIANGLE, [0.0, 0.1, 0.5]; loss = 0.01, added_outages, units...)
    on_each_solver(network) do solution
        @test near(solution.output, [0.0, 0.5])
        @test near(solution.shed, [0.0, 0.1, 0.0])
    end
end
