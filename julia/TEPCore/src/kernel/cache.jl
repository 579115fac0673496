const CACHE_NUMBERS = 8_000_000

"Values by key. It forgets them all when they would hold more than `CACHE_NUMBERS` numbers."
struct Cache{K, V}
    values::Dict{K, V}
    capacity::Int
end

function Cache{K, V}(numbers_each::Int) where {K, V}
    return Cache(Dict{K, V}(), max(4, CACHE_NUMBERS ÷ (numbers_each + 100)))
end

function Base.get!(make::F, cache::Cache{K, V}, key::K) where {F, K, V}
    # `get` with a default of `nothing` would box a value that is not mutable.
    haskey(cache.values, key) && return cache.values[key]
    if length(cache.values) >= cache.capacity
        empty!(cache.values)
    end
    return cache.values[key] = make()::V
end
