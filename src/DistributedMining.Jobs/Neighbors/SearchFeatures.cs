using DistributedMining.Core.Features;
using DistributedMining.Core.Neighbors;
using DistributedMining.Core.Serialization;
using DistributedMining.Jobs.Features;

namespace DistributedMining.Jobs.Neighbors;

/// <summary>What a search must know of a table's features. It is stored with the table, as it takes a pass over every row.</summary>
/// <param name="Name">Says which features they are, and how they are treated.</param>
/// <param name="Space">Makes points of the rows.</param>
/// <param name="Missing">What becomes of a gap.</param>
/// <param name="Rows">How many rows have a point.</param>
/// <param name="Means">Of the points.</param>
/// <param name="Spread">The points' mean squared distance from their mean.</param>
/// <param name="Warnings">What the pass had to tell.</param>
[Stored("SearchFeatures")]
internal sealed record SearchFeatures(
    [Stored("Name")] string Name,
    [Stored("Space")] FeatureSpace Space,
    [Stored("Missing")] MissingValues Missing,
    [Stored("Rows")] long Rows,
    [Stored("Means")] double[] Means,
    [Stored("Spread")] double Spread,
    [Stored("Warnings")] string[] Warnings)
{
    /// <summary>What this job's user is told of the choice of features. Another job may choose the same ones in another way.</summary>
    [field: NonSerialized]
    public string[] Notices { get => field ?? []; private init; }

    /// <summary>Whether more rows would change the points of these.</summary>
    public bool DependOnAllRows =>
        Space.Offsets is not null || Space is { Encoders: not null, IsGeodesic: false } || Missing == MissingValues.Mean;

    /// <summary>For queries that have the table's own columns.</summary>
    public QueryReader OwnReader => new(Space, Missing);

    public static async Task<SearchFeatures> OpenAsync(JobContext job, SearchSettings settings)
    {
        FeatureChoice choice = settings.Features;
        job.Phase("checking the features", 0, 0.02);
        FeaturePlan plan = await FeaturePlan.OfAsync(job, choice);
        string columns = string.Concat(plan.Columns.SelectMany(each => each.Fields).Select(field => $"{field.Name.Length}:{field.Name}"));
        string name = $"features 1 {(int)choice.Metric} {(int)choice.Missing} {choice.Standardize} {columns}"
            + string.Concat((choice.ColumnWeights ?? []).Select(weight => FormattableString.Invariant($" {weight}"))) + (plan.IsPlain ? ""
            : FormattableString.Invariant(
                $" {string.Concat(plan.Columns.Select(each => each.Kind))} {plan.IsSparse} {job.Seed} {job.Request.Options.TimeZone}"));
        SearchFeatures features = await job.DerivedAsync(job.Source.Key, name, async () =>
        {
            int told = job.Warnings.Count;
            PointTable table = await plan.OpenAsync(job);

            // Queries and appended rows may have gaps where these have none.
            FeatureSpace space = choice.Missing == MissingValues.Error
                ? table.Space
                : PointTable.WithGaps(table.Space, choice.Missing, table.Space.Fill ?? table.Source.Means);
            FeatureProfile profile = table.Profile;
            return new SearchFeatures(
                name, space with { IsCached = false }, choice.Missing, table.Count, profile.Means, profile.Spread,
                [.. job.Warnings.Skip(told)]);
        });
        Array.ForEach(features.Warnings, job.Warn);
        return features with { Notices = plan.Notices };
    }

    /// <summary>Fails unless some further shards have values that these features can take.</summary>
    public async Task CheckAsync(StageContext job, Shard[] shards)
    {
        FeatureSpace plain = Space.Plain;
        PassSummary? checks = await job.ReduceAsync(new PassTask(plain, new MomentsPass(new double[plain.Dimension])), shards);
        (checks?.Value as Moments)?.Check(plain, Missing);
    }

    /// <summary>An index's features for a later version of its table, or null if the changed rows have moved every point.</summary>
    public async Task<SearchFeatures?> CarryOverAsync(StageContext job, StoredTable table)
    {
        if (DependOnAllRows || table.RowCount == 0)
        {
            return null;
        }

        await CheckAsync(job, table.Shards);
        return this with { Rows = table.RowCount };
    }

    /// <summary>Finds the features among the queries' columns: by name, or else where one side has them as a single vector.</summary>
    /// <param name="queries">The queries' columns.</param>
    /// <param name="reserved">Columns that are no features.</param>
    public QueryReader ReaderFor(Schema queries, IEnumerable<string?> reserved)
    {
        Field[] wanted = Space.Fields;
        Field? absent = Array.Find(wanted, field => queries.IndexOf(field.Name) < 0);
        HashSet<int> taken = [.. reserved.OfType<string>().Select(queries.IndexOf)];
        Field[] free = [.. queries.Fields.Where((field, column) => !taken.Contains(column) && !field.Name.StartsWith('_'))];
        if (Space.Encoders is not null)
        {
            return absent is null || Space.IsGeodesic
                ? new QueryReader(ModelFeatures.Bind(Space, queries), Missing)
                : throw Lacks(absent);
        }

        Field[] fields = absent is null ? [.. wanted.Select(field => queries[queries.IndexOf(field.Name)])]
            : free.Where(field => field.Type == ColumnType.Vector).ToArray() is [Field vector] ? [vector]
            : wanted is [{ Type: ColumnType.Vector }] ? [.. free.Where(field => field.IsNumeric)]
            : throw Lacks(absent);
        if (Array.Find(fields, field => !FeatureChoice.CanBeFeature(field)) is { } bad)
        {
            throw MiningException.BadInput($"The queries' column '{bad.Name}' is {bad.TypeName}, and features must be numbers. "
                + "Mend its values, or leave it out with `Exclude`.");
        }

        FeatureSpace space = Space with { Fields = fields };
        return space.Dimension == Space.Dimension ? new QueryReader(space, Missing) : throw MiningException.BadInput(
            $"A query has {space.Dimension} features, but a row of the source has {Space.Dimension}. Check `Queries` and `Columns`.");
    }

    private static MiningException Lacks(Field absent) => MiningException.BadInput(
        $"The queries have no column '{absent.Name}', which is a feature of the source. "
        + "Add it to them, or choose the features with `Columns` or `Exclude`.");
}
