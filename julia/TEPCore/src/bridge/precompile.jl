# Every route that a host takes, on a triangle with a spur, so that its first call is quick.
function _exercise(
    loss::Float64,
    cost_quadratic::Float64,
    solver::String,
    is_preventive::Bool,
)
    network = Network(;
        from_bus = [1, 2, 1, 3, 4],
        to_bus = [2, 3, 3, 4, 5],
        reactance = [0.2, -0.1, 0.1, 0.1, 0.1],
        loss = [loss, 0.0, 0.0, loss, 0.0],
        flow_max = 1.0,
        load = [0.0, 0.1, 0.0, 0.9, 0.0] * [1.0 0.5],
        unit_bus = [1, 2],
        unit_max = [2.0, 0.5],
        cost_linear = [1000.0, 2000.0],
        cost_quadratic,
        shed_cost = 1.0e5,
        is_preventive,
    )
    asked = [(0, ECONOMIC), (1, ECONOMIC), (0, INTACT), (0, 4), (1, 1), (0, ECONOMIC)]
    requests = stack(asked) do (condition, state)
        return [1, 1, 1, 1, 0, condition, state - 1, 1, 1, 1, 1, 1]
    end
    arrays = Dict{String, Matrix}(
        "requests" => requests,
        "answers" => zeros(29, size(requests, 2)),
        "added_preventive" => zeros(0, 1),
        "lost_circuits" => zeros(3, 0),
        "lost_units" => zeros(3, 0),
    )
    for name in setdiff(fieldnames(Network), [:added_outages])
        is_index = name in (:from_bus, :to_bus, :unit_bus, :unit_source)
        arrays[string(name)] = hcat(getfield(network, name) .- Float64(is_index))
    end
    names = join(keys(arrays), " ")
    layout = Int64[n for array in values(arrays) for n in (pointer(array), size(array)...)]
    script = ""
    GC.@preserve arrays names layout solver script begin
        texts = map(Cstring ∘ pointer, (names, solver, script))
        handle = _open(texts..., pointer(layout), C_NULL)
        for command in instances(Command)
            _run(handle, Int64(command), size(requests, 2))
        end
    end
    return
end

"The workload to precompile."
function exercise()
    for cost_quadratic in (0.0, 10.0), is_preventive in (false, true)
        for solver in (TUNED, HIGHS.name, IPOPT.name)
            _exercise(0.0, cost_quadratic, solver, is_preventive)
        end
        _exercise(0.01, cost_quadratic, TUNED, is_preventive)
        _exercise(0.01, cost_quadratic, IPOPT.name, is_preventive)
    end
    entry_points()
    _LAST_HANDLE[], _TEXT[] = 0, ""
    return
end
