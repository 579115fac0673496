"""
The [`Network`](@ref) that a host describes in `tables` of numbers, by name. Its indices start
at 0, and `lost_circuits` and `lost_units` have a column `(outage, place, amount)` for each
thing that one of the added outages loses. `added_preventive` has an entry for each of those.
"""
function network_from(tables::Dict{String, Matrix{Float64}})
    numbers(name) = vec(tables[name])
    indices(name) = Int.(numbers(name)) .+ 1
    added_outages = [
        Outage(; is_preventive = flag != 0)
        for flag in numbers("added_preventive")
    ]
    for (outage, corridor, count) in eachcol(tables["lost_circuits"])
        push!(added_outages[Int(outage) + 1].circuits, Int(corridor) + 1 => Int(count))
    end
    for (outage, unit, share) in eachcol(tables["lost_units"])
        push!(added_outages[Int(outage) + 1].units, Int(unit) + 1 => share)
    end
    return Network(;
        from_bus = indices("from_bus"),
        to_bus = indices("to_bus"),
        reactance = numbers("reactance"),
        shift = numbers("shift"),
        loss = numbers("loss"),
        flow_min = numbers("flow_min"),
        flow_max = numbers("flow_max"),
        emergency_min = numbers("emergency_min"),
        emergency_max = numbers("emergency_max"),
        exempt = numbers("exempt"),
        unit_bus = indices("unit_bus"),
        unit_source = indices("unit_source"),
        unit_gain = numbers("unit_gain"),
        cost_linear = numbers("cost_linear"),
        cost_quadratic = numbers("cost_quadratic"),
        shed_cost = only(tables["shed_cost"]),
        load = tables["load"],
        unit_min = tables["unit_min"],
        unit_max = tables["unit_max"],
        firm_load = numbers("firm_load"),
        shed_tolerance = numbers("shed_tolerance"),
        added_outages,
        is_preventive = only(tables["is_preventive"]) != 0,
    )
end
