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
