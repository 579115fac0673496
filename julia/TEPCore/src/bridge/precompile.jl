# Every route that a host takes, on a triangle with a spur, so that its first call is quick.
function _exercise(loss::Float64, cost_quadratic::Float64, solver::String)
    network = Network(;
        from_bus = [1, 2, 1, 3, 4],
        to_bus = [2, 3, 3, 4, 5],
        reactance = [0.2, -0.1, 0.1, 0.1, 0.1],
        loss = [loss, 0.0, 0.0, loss, 0.0],
        flow_max = 1.0,
        load = [0.0, 0.1, 0.0, 0.9, 0.0],
        unit_bus = [1, 2],
        unit_max = [2.0, 0.5],
        cost_linear = [1000.0, 2000.0],
        cost_quadratic,
        shed_cost = 1.0e5,
    )
    requests = [[1, 1, 1, 1, 0, 0, state - 1] for state in (ECONOMIC, INTACT, 4)]
    arrays = Any[]
    for name in fieldnames(Network)
        value = getfield(network, name)
        is_index = name in (:from_bus, :to_bus, :unit_bus, :unit_source)
        push!(arrays, is_index ? value .- 1 : collect(value))
    end
    push!(arrays, reduce(hcat, requests), zeros(200))
    layout = Int64[5; 5; 2; 1; length(requests); Int64.(pointer.(arrays)); 0]
    script = ""
    GC.@preserve arrays layout solver script begin
        handle = _open(pointer(layout), Cstring(pointer(solver)), Cstring(pointer(script)))
        for command in instances(Command)
            _run(handle, Int64(command), length(requests))
        end
    end
    return
end

@compile_workload begin
    for cost_quadratic in (0.0, 10.0)
        for solver in (TUNED, HIGHS.name, IPOPT.name)
            _exercise(0.0, cost_quadratic, solver)
        end
        _exercise(0.01, cost_quadratic, TUNED)
        _exercise(0.01, cost_quadratic, IPOPT.name)
    end
    entry_points()
    _LAST_HANDLE[], _TEXT[] = 0, ""
end
