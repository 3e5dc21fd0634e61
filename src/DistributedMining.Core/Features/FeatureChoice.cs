using DistributedMining.Core.Encodings;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>What the user said about the features.</summary>
[Stored("FeatureChoice")]
internal sealed record FeatureChoice
{
    /// <summary>Names and patterns; null for a sole vector column, or else the numeric ones.</summary>
    [Stored("Columns")]
    public IReadOnlyList<string>? Columns { get; init; }

    [Stored("Exclude")]
    public IReadOnlyList<string>? Exclude { get; init; }

    /// <summary>Columns that have another part in the job, such as labels and ids.</summary>
    [Stored("Reserved")]
    public IReadOnlyList<string?> Reserved { get; init; } = [];

    [Stored("Weight")]
    public string? Weight { get; init; }

    [Stored("Standardize")]
    public bool Standardize { get; init; }

    [Stored("Missing")]
    public MissingValues Missing { get; init; }

    [Stored("Metric")]
    public Metric Metric { get; init; }

    /// <summary>How much each chosen column counts in a distance; null for the table's own weights, if it has any.</summary>
    [Stored("ColumnWeights")]
    public IReadOnlyList<double>? ColumnWeights { get; init; }

    /// <summary>Whether the method measures distances in which a column can count for more or less.</summary>
    [Stored("WeighsColumns")]
    public bool WeighsColumns { get; init; } = true;

    /// <summary>Entries of the form <c>COL=KIND</c>.</summary>
    [Stored("Encode")]
    public IReadOnlyList<string>? Encode { get; init; }

    /// <summary>Whether the method needs only distances between rows, so that a text alone needs no coordinates.</summary>
    [Stored("AllowsSparse", Default = false)]
    public bool AllowsSparse { get; init; }

    public (bool IsBroken, string Message) HaversineRule => (
        Metric == Metric.Haversine && (Standardize || ColumnWeights is not null || Missing == MissingValues.Pairwise),
        "`Metric = haversine` gives kilometres between whole places, so features can't be standardised, weighted or compared pairwise.");

    /// <summary>Whether a column's values are coordinates as they stand.</summary>
    public static bool CanBeFeature(Field field) => field.IsNumeric || field.Type is ColumnType.Vector or ColumnType.Boolean;

    /// <summary>The weights' column. Reading a gene table puts an underscore before <c>GWEIGHT</c>, which users needn't know.</summary>
    public string? WeightIn(Schema schema) =>
        Weight is not null && schema.IndexOf(Weight) < 0 && schema.IndexOf("_" + Weight) >= 0 ? "_" + Weight : Weight;

    /// <summary>For a job that takes numbers alone.</summary>
    public Field[] ChooseNumbers(Schema schema)
    {
        Field[] chosen = Choose(schema);
        return Array.Find(chosen, field => !CanBeFeature(field)) is { } bad
            ? throw MiningException.BadInput(
                $"The column '{bad.Name}' is {bad.TypeName}, and must be numbers. Leave it out with `Exclude`.")
            : chosen;
    }

    /// <summary>The columns that are not excluded, and have no other part in the job.</summary>
    public Field[] Candidates(Schema schema)
    {
        HashSet<int> excluded = [.. schema.Match(Exclude ?? []), .. ReservedIn(schema)];
        return [.. Offered(schema).Where(column => !excluded.Contains(column)).Select(column => schema[column])];
    }

    public Field[] Choose(Schema schema)
    {
        if (WeightIn(schema) is { } name && schema[schema.Require(name)] is { IsNumeric: false } weight)
        {
            throw MiningException.BadInput($"The weight '{weight.Name}' is a {weight.TypeName} column. Name one that holds numbers.");
        }

        Field[] fields = Candidates(schema);
        Field[] vectors = [.. fields.Where(field => field.Type == ColumnType.Vector)];
        Field[] chosen = fields;
        if (Columns is null)
        {
            int[] encoded = [.. FeatureKinds.Parse(Encode).Select(entry => schema.Require(entry.Column))];
            chosen = [.. fields.Where(field =>
                (vectors is [var sole] ? field == sole : field.IsNumeric) || encoded.Contains(schema.IndexOf(field.Name)))];
        }

        if (chosen.Length == 0)
        {
            string listed = string.Join(", ", schema.Fields.Take(12).Select(field => $"{field.Name} ({field.TypeName})"));
            throw MiningException.BadInput(vectors.Length > 1
                ? $"There are several vector columns. Choose one, as in `Columns = {vectors[0].Name}`."
                : $"No numeric column is left to use as a feature, among {listed}{(schema.Count > 12 ? ", ..." : "")}. "
                    + "Name features of any type with `Columns`, or read a column as numbers with `Types`.");
        }

        return chosen;
    }

    /// <summary>The columns that the user may expect among the features, and that are not.</summary>
    public Field[] LeftOut(Schema schema, Field[] chosen)
    {
        // Nobody expects the label among all columns, but one who lists it with the features does.
        IEnumerable<int> expected = Columns is null
            ? Enumerable.Range(0, schema.Count).Except(ReservedIn(schema))
            : schema.Match(Columns).Except(ReservedIn(schema).Except(Columns.Select(schema.IndexOf)));
        return [.. expected
            .Except(schema.Match(Exclude ?? []))
            .Except(chosen.Select(field => schema.IndexOf(field.Name)))
            .Select(column => schema[column])];
    }

    /// <summary>Columns that begin with <c>_</c> are the output of jobs, so only a name or pattern that begins so picks them.</summary>
    private static int[] Match(Schema schema, string pattern)
    {
        int[] matches = schema.Match([pattern]);
        if (pattern.StartsWith('_') || schema.IndexOf(pattern) >= 0)
        {
            return matches;
        }

        int[] plain = [.. matches.Where(column => !schema[column].Name.StartsWith('_'))];
        return plain.Length > 0 ? plain : throw MiningException.NotFound(
            $"The pattern '{pattern}' in `Columns` matches only columns that begin with _, such as '{schema[matches[0]].Name}'. "
            + "To use them, begin the pattern with _.");
    }

    private IEnumerable<int> Offered(Schema schema) => Columns is null
        ? Enumerable.Range(0, schema.Count).Where(column => !schema[column].Name.StartsWith('_'))
        : Columns.SelectMany(pattern => Match(schema, pattern)).Distinct();

    private IEnumerable<int> ReservedIn(Schema schema) => Reserved.Append(WeightIn(schema)).OfType<string>().Select(schema.Require);
}
