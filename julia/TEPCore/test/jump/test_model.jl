@testset "the years add up at their weights" begin
    circuits, weights = [1 2; 1 1; 1 1], [0.9, 0.8]
    for loss in (0.0, 0.02)
        load = [0.0 0.0; 0.2 0.3; 0.8 1.2]
        network = small(TRIANGLE, load; loss, flow_max = 0.7, shed_cost = 1.0e5)
        model = dispatch_model(network, circuits; weights)
        JuMP.optimize!(model)
        years = [dispatch(Engine(network), circuits[:, y]; condition = y) for y in 1:2]
        @test JuMP.solver_name(model) == (loss == 0 ? "HiGHS" : "Ipopt")
        @test JuMP.objective_value(model) ≈
            weights' * [year.cost for year in years] rtol = 1.0e-6
        @test near(JuMP.value.(model[:periods][2].flow), years[2].flow)
        @test near(JuMP.value.(model[:periods][2].shed), years[2].shed)
        @test JuMP.dual(model[:periods][1].balance[3]) ≈
            0.9 * years[1].price[3] rtol = 1.0e-5
    end
end

@testset "a plan that needs unpriced shed is infeasible" begin
    model = dispatch_model(spur(), [1, 1, 1, 0])
    JuMP.optimize!(model)
    @test JuMP.termination_status(model) == JuMP.INFEASIBLE
end

@testset "a copy of the network for each held outage gives the engines' cost" begin
    rng, compared = Random.Xoshiro(5), 0
    added_outages = [Outage(; circuits = [1 => 2, 3 => 1], is_preventive = true)]
    for is_lossy in (false, true), _ in 1:8
        changes = (; is_preventive = true, added_outages, cost_quadratic = 0.0)
        network = random_network(rng, is_lossy; changes...)
        circuits = random_circuits(rng, network) .+ 1
        model = dispatch_model(network, circuits)
        JuMP.optimize!(model)
        JuMP.is_solved_and_feasible(model) || continue
        compared += 1
        on_each_solver(network, circuits) do solution
            @test solution.cost ≈ JuMP.objective_value(model) rtol = 1.0e-6
        end
    end
    @test compared > 12
end
