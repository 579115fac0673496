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
