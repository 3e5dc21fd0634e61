using DistributedMining.Core;
using DistributedMining.Core.Serialization;

namespace DistributedMining;

/// <summary>
/// A SQL query. At most one of <see cref="Error"/>, <see cref="Time"/>, <see cref="SampleRows"/> and <see cref="Exact"/> may be set.
/// <see cref="Within"/> counts as <see cref="Error"/>, and <see cref="Population"/> goes with none of them.
/// </summary>
[Stored("DistributedMining.QueryOptions,DistributedMining.Contracts")]
public sealed record QueryOptions : JobOptions<QueryResult>
{
    /// <summary>The error of a query that is given no other goal.</summary>
    public const double DefaultError = 0.01;

    internal const long DefaultHeldBytes = 8 << 20;

    /// <summary>One statement.</summary>
    [Stored("Sql")]
    public required string Sql { get; init; }

    /// <summary>Datasets by the names that the query gives them. <c>QueryAsync</c> looks for any other name in the store.</summary>
    [Stored("Tables")]
    public IReadOnlyDictionary<string, Dataset> Tables { get; init; } = new Dictionary<string, Dataset>();

    /// <summary>
    /// Every interval's half-width is at most this share of its estimate, and no group is missing. The default is
    /// <see cref="DefaultError"/>.
    /// </summary>
    [Stored("Error")]
    [Share]
    public double? Error { get; init; }

    /// <summary>
    /// Every interval's half-width is at most this, in its value's own unit. With <see cref="Error"/>, meeting either will do.
    /// </summary>
    [Stored("Within")]
    public double? Within { get; init; }

    /// <summary>
    /// If the goal takes more sampled rows than this, gives an early answer from about so many, with <see cref="QueryResult.IsPreview"/>.
    /// </summary>
    [Stored("PreviewRows")]
    public long? PreviewRows { get; init; }

    /// <summary>The share of the true partners that an APPROX NEAREST join is to find. The default is 0.95.</summary>
    [Stored("Recall")]
    [Share]
    public double? Recall { get; init; }

    /// <summary>The table is a sample with <c>_weight</c>: estimates what it was drawn from.</summary>
    [Stored("Population", Default = false)]
    public bool Population { get; init; }

    /// <summary>Gives the best answer within this time, which may differ from run to run.</summary>
    [Stored("Time")]
    public TimeSpan? Time { get; init; }

    /// <summary>Answers from about this many sampled rows, however wide the intervals.</summary>
    [Stored("SampleRows")]
    public long? SampleRows { get; init; }

    /// <summary>Reads every row.</summary>
    [Stored("Exact")]
    public bool Exact { get; init; }

    /// <summary>The chance that each interval holds the truth. The default is 0.95.</summary>
    [Stored("Confidence")]
    [Share]
    public double Confidence { get; init; } = 0.95;

    /// <summary>Gives <see cref="QueryResult.Plan"/> in place of the rows.</summary>
    [Stored("Explain")]
    public bool Explain { get; init; }

    /// <summary>
    /// Whether <see cref="JobResult.Output"/> has <c>NAME_low</c> and <c>NAME_high</c> for each aggregate. It has by default, unless the
    /// query is <see cref="Exact"/>.
    /// </summary>
    [Stored("Intervals")]
    [Flag("no-intervals")]
    public bool Intervals { get; init; } = true;

    /// <summary>The values of <c>$name</c>: texts, numbers, booleans, dates, timestamps or null. They are never read as SQL.</summary>
    [Flag("param")]
    public IReadOnlyDictionary<string, object?> Parameters
    {
        get => (BoundParameters ?? []).ToDictionary(parameter => parameter.Name, parameter => parameter.ToValue());
        init => BoundParameters = value is { Count: > 0 } ? [.. value.Select(given => QueryParameter.Of(given.Key, given.Value))] : null;
    }

    /// <summary>What <c>now()</c> and <c>current_date</c> give. The default is when the query is submitted.</summary>
    [Stored("Now")]
    public DateTimeOffset? Now { get; init; }

    /// <summary>
    /// Whether the statement may change or write data, as INSERT, DROP and COPY do. The default is false, for SQL that comes from others.
    /// </summary>
    [Stored("AllowWrites", Default = false)]
    public bool AllowWrites { get; init; }

    /// <summary>The queries of the views that the statement uses, by their names.</summary>
    [Stored("Views")]
    internal KeyValuePair<string, string>[]? Views { get; init; }

    /// <summary>Whether the statement changes what a name stands for.</summary>
    [Stored("ChangesStore", Default = false)]
    internal bool ChangesStore { get; init; }

    /// <summary>The dataset that the statement creates, replaces, adds to or drops.</summary>
    [Stored("Target")]
    internal RowOutput? Target { get; init; }

    internal override bool Publishes => ChangesStore || base.Publishes;

    internal override RowOutput? Published => Target ?? Output;

    [Stored("Parameters")]
    internal QueryParameter[]? BoundParameters { get; private init; }

    /// <summary>The statement's first line in its file, for errors.</summary>
    [Stored("FirstLine")]
    internal int FirstLine { get; init; } = 1;

    /// <summary>
    /// The most that one stage sends to the coordinator. Partitions and sorted groups are sized from it, so tests lower it.
    /// </summary>
    [Stored("HeldBytes")]
    internal long HeldBytes { get; init; } = DefaultHeldBytes;

    /// <summary>The key in <see cref="Tables"/> of a path in single quotes.</summary>
    internal static string KeyOfPath(string path) => $"'{path}'";

    internal Dataset? Find(string name, bool isPath) =>
        Tables.GetValueOrDefault(isPath ? KeyOfPath(name) : name)
            ?? Tables.FirstOrDefault(table => !isPath && Names.Fold(table.Key) == Names.Fold(name)).Value;

    internal override void Validate() => UsageRules.Check(
        (string.IsNullOrWhiteSpace(Sql), "The query is empty. Give a statement, such as SELECT."),
        (new[] { Error is not null, Time is not null, SampleRows is not null, Exact }.Count(given => given) > 1,
            "`Error`, `Time`, `SampleRows` and `Exact` exclude each other."),
        (Within is not null && (Time is not null || SampleRows is not null || Exact), "`Within` goes with `Error`, or alone."),
        (Within is not (null or (> 0 and < double.PositiveInfinity)), "`Within` takes a number above 0, in the unit of the values."),
        (Recall is not (null or (> 0 and <= 1)), "`Recall` takes a share above 0, such as 0.95."),
            (Recall is not null && Exact, "An exact answer has every neighbour. Leave out `Recall` or `Exact`."),
            (Population && (Error is not null || Within is not null || Time is not null || SampleRows is not null || Exact),
            "`Population` reads the whole sample, so it goes with none of `Error`, `Within`, `Time`, `SampleRows` and `Exact`."),
        (PreviewRows is not null && (PreviewRows < 1 || Time is not null || SampleRows is not null || Exact || Population || Explain
            || Output is not null), "`PreviewRows` takes 1 or more, and goes with `Error` or `Within` only."),
        (Error is not (null or (> 0 and <= 1)), "`Error` takes a share above 0, such as 2%. For no error at all, use `Exact`."),
        (Time <= TimeSpan.Zero, "`Time` takes a length above 0, such as 200ms."),
        (SampleRows < 1, "`SampleRows` takes 1 or more."),
        (Confidence is not (>= 0.5 and <= 0.999999), "`Confidence` takes a share from 50% to 99.9999%."),
        (BoundParameters?.DistinctBy(parameter => Names.Fold(parameter.Name)).Count() < BoundParameters?.Length,
            "Two of `Parameters` have one name. Names ignore case."),
        (Explain && Output is not null, "`Explain` gives no rows to keep. Leave out `Output`."));
}
