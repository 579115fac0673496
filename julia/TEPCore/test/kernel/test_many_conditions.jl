"Forty units of 0.05 at bus 1, at 0, 100, 200 and so on, and a dear one at bus 2."
function merit_order(load::Array{Float64}; changes...)
    unit_bus, unit_max = [ones(Int, 40); 2], [fill(0.05, 40); 0.5]
    cost_linear = [0.0:100:3900; 9000]
    return small(
        [(1, 2)],
        load;
        unit_bus,
        unit_max,
        cost_linear,
        flow_max = 0.52,
        changes...,
    )
end

@testset "many units with linear costs run in merit order, up to the limit of the line" begin
    on_each_solver(merit_order([0.0, 0.8])) do solution
        @test near(solution.output, [fill(0.05, 10); 0.02; zeros(29); 0.28])
        @test near(solution.price, [1000, 9000])
    end
    on_each_solver(merit_order([0.0, 1.1]; shed_cost = 1.0e5)) do solution
        @test near(solution.shed, [0, 0.08])
        @test near(solution.price, [1000, 1.0e5])
    end
end

@testset "what is kept does not grow with the hours" begin
    hours = 2 * Kernel.REMEMBERED_CONDITIONS
    load = [hour % 3 * 0.1 for hour in 1:hours]' .* [1, 0] .+
        range(0, 1.3, hours)' .* [0, 1]
    engine = tuned(merit_order(load))
    short = [check_security(engine, [2]; condition).outages[1] for condition in 1:hours]
    @test near(short, max.(load[2, :] .- 1.02, 0.0))
    @test length(engine.kept.values) == 1
    @test length(engine.points.values) + length(engine.programs.values) <= 4
end

@testset "the screen passes the loss of a unit that the others can make up" begin
    added_outages = [Outage(; units = [unit => 1.0]) for unit in 1:41]
    engine = tuned(merit_order([0.0, 0.3]; added_outages))
    @test is_secure(engine, [2])
    @test only(keys(engine.points.values)) == (1, INTACT)
    engine = tuned(merit_order([0.0, 0.6]; added_outages, exempt = 1))
    @test near(check_security(engine, [1]).outages, [zeros(41); 0.08])
end
