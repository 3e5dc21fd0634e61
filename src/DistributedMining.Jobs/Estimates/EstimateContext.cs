using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Estimates;

/// <summary>An answer with estimates.</summary>
/// <param name="Answer">The rows and their intervals.</param>
/// <param name="Rows">The rows of the sampled table that were read for it.</param>
/// <param name="HasAllGroups">Whether it lacks no group.</param>
internal sealed record EstimatedAnswer(SampleAnswer Answer, long Rows, bool HasAllGroups)
{
    /// <summary>Whether it comes early, and has not met its goal.</summary>
    public bool IsPreview { get; init; }

    /// <summary>The sampled table.</summary>
    public StoredTable? Table { get; init; }
}

/// <summary>What the parts of one query's estimation share, and their account of what they did.</summary>
internal sealed class EstimateContext(QueryOptions options, QueryRun run)
{
    public QueryOptions Options => options;

    public QueryRun Run => run;

    public JobContext Job => run.Stages.Job;

    /// <summary>Set if the table holds only some row groups of the files that the query names.</summary>
    public DrawnRowGroups? RowGroups { get; } = DrawnRowGroups.Of(options);

    public CriticalValues Critical { get; } = new(options.Confidence);

    public ErrorGoal Goal => new(options.Error ?? (options.Within is null ? QueryOptions.DefaultError : 0), options.Within ?? 0);

    /// <summary>Whether an error was asked for, rather than left at its default.</summary>
    public bool HasErrorGoal => options is { Error: not null } or { Within: not null };

    /// <summary>Whether any kind of estimate was asked for.</summary>
    public bool HasGoal => HasErrorGoal || options is { Time: not null } or { SampleRows: not null } or { Population: true };

    /// <summary>What was found and chosen, as sentences.</summary>
    public List<string> Notes { get; } = [];

    /// <summary>Why the last way to estimate was given up, and what would change that.</summary>
    public (string Reason, string Remedy)? Refusal { get; private set; }

    public static string Count(double count) => count.ToString("N0", CultureInfo.InvariantCulture);

    public T? Decline<T>(string reason, string remedy)
        where T : class
    {
        Refusal = (reason, remedy);
        return null;
    }

    public async Task<Batch> GatherAsync(Plan plan) => await run.Stages.GatherAsync(await run.ComputeAsync(plan));

    public async Task<Batch> AggregateAsync(Relation input, Expr[] keys, Expr[] aggregates) =>
        await run.Stages.GatherAsync(await run.Aggregations.RunAsync(input, keys, aggregates));
}
