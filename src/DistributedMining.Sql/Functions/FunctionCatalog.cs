namespace DistributedMining.Sql.Functions;

/// <summary>The scalar functions by name. A name with a space is the binder's own, and can't be called.</summary>
internal static class FunctionCatalog
{
    // Each family is set up when it is first searched, so that a plain comparison pays for none of the others.
    private static readonly Lazy<ILookup<string, Function>>[] Families =
    [
        Family(Operators.All), Family(Conversions.All), Family(DateFunctions.All),
        Family(MathFunctions.All), Family(TextFunctions.All), Family(PatternFunctions.All), Family(JsonPath.All), Family(ZoneFunctions.All),
        Family(ByteFunctions.All), Family(ListFunctions.All), Family(FormatFunctions.All), Family(ValueHashes.All),
        Family(VectorFunctions.All),
    ];

    private static readonly Dictionary<string, string> Synonyms = new()
    {
        ["power"] = "pow",
        ["ceiling"] = "ceil",
        ["mod"] = "%",
        ["len"] = "length",
        ["char_length"] = "length",
        ["lcase"] = "lower",
        ["ucase"] = "upper",
        ["substr"] = "substring",
        ["instr"] = "strpos",
        ["prefix"] = "starts_with",
        ["suffix"] = "ends_with",
        ["dayofmonth"] = "day",
        ["weekday"] = "dayofweek",
        ["weekofyear"] = "week",
        ["ifnull"] = "coalesce",
        ["datepart"] = "date_part",
        ["datetrunc"] = "date_trunc",
        ["datediff"] = "date_diff",
        ["json_extract_string"] = "->>",
        ["json_extract"] = "->",
        ["from_hex"] = "unhex",
        ["to_hex"] = "hex",
        ["argmax"] = "arg_max",
        ["max_by"] = "arg_max",
        ["argmin"] = "arg_min",
        ["min_by"] = "arg_min",
        ["arbitrary"] = "first",
        ["group_concat"] = "string_agg",
        ["listagg"] = "string_agg",
        ["array_agg"] = "list",
        ["countif"] = "count_if",
        ["grouping_id"] = "grouping",
        ["str_split"] = "string_split",
        ["split"] = "string_split",
        ["string_to_array"] = "string_split",
        ["list_element"] = "list_extract",
        ["array_extract"] = "list_extract",
        ["array_slice"] = "list_slice",
        ["array_contains"] = "list_contains",
        ["list_has"] = "list_contains",
        ["json_array_length"] = "array_length",
        ["array_dot_product"] = "array_inner_product",
        ["list_distance"] = "array_distance",
        ["list_cosine_distance"] = "array_cosine_distance",
        ["list_cosine_similarity"] = "array_cosine_similarity",
        ["list_inner_product"] = "array_inner_product",
        ["list_dot_product"] = "array_inner_product",
        ["vector_l2_distance"] = "array_distance",
        ["vector_cosine_similarity"] = "array_cosine_similarity",
        ["vector_inner_product"] = "array_inner_product",
    };

    public static IEnumerable<string> CallableNames => Families.SelectMany(family => family.Value.Select(overloads => overloads.Key))
        .Concat(Synonyms.Keys).Where(name => char.IsLetter(name[0]) && !name.Contains(' ', StringComparison.Ordinal));

    public static string Canonical(string name) => Synonyms.GetValueOrDefault(name, name);

    /// <summary>In order of preference.</summary>
    public static IEnumerable<Function> Overloads(string name) =>
        Array.Find(Families, family => family.Value.Contains(name))?.Value[name] ?? [];

    public static Function Exact(string name, Expr[] arguments) => Overloads(name).First(function =>
        function.Takes(arguments.Length)
            && arguments.Index().All(argument => function.Parameter(argument.Index) == argument.Item.Type.Kind));

    private static Lazy<ILookup<string, Function>> Family(Func<IEnumerable<Function>> all) =>
        new(() => all().ToLookup(function => function.Name));
}
