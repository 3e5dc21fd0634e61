using System.Diagnostics;
using DistributedMining.Engine.Drivers;
using DistributedMining.Jobs.Datasets;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Storage.Catalogs;

namespace DistributedMining.Jobs.Queries;

/// <summary>Binds and computes the rows of one statement.</summary>
/// <param name="options">The statement.</param>
/// <param name="parsed">Its syntax.</param>
/// <param name="settings">What else its meaning depends on.</param>
/// <param name="job">The job.</param>
/// <param name="target">The version of the dataset that it changes, which its name then stands for.</param>
internal sealed class QueryRun(QueryOptions options, ParsedQuery parsed, SqlSettings settings, JobContext job, Manifest? target = null)
{
    private readonly Dictionary<string, ParsedQuery> views = (options.Views ?? []).ToDictionary(
        view => Names.Fold(view.Key), view => QueryParser.ParseQuery(view.Value));

    public Stages Stages { get; } = new(job, target?.Table?.Key);

    public SynopsisStore Synopses { get; } = new(job);

    public Aggregations Aggregations => field ??= new Aggregations(Stages, options.Exact ? null : Synopses);

    public PlanRunner Runner => field ??= new PlanRunner(Stages, Aggregations);

    public long SourceRowCount => parsed.Tables.Select(table => table.Name)
        .Concat(views.Values.SelectMany(view => view.Tables).Select(table => table.Name))
        .Concat(parsed.Query is ChangeSyntax change ? [change.Table] : [])
        .Where(name => name.IsPath || ViewOf(name.Text) is null).Select(TableOf).DistinctBy(table => table.Key)
        .Sum(table => table.RowCount);

    /// <summary>Subqueries and the types of JSON fields are computed, exactly, as binding comes to need them.</summary>
    public async Task<Plan> BindAsync()
    {
        var facts = new QueryFacts(settings) { MaxSetValues = Stages.HeldBytes / sizeof(long) };
        var entries = new Lazy<CatalogEntry[]>(() => Views.List(job.Catalog, job.Warn));
        var catalog = new SqlCatalog(TableOf, ViewOf, () => entries.Value);
        while (true)
        {
            try
            {
                Plan plan = Locate(() => new QueryBinder(catalog, facts).Bind(parsed.Query!));
                facts.Warnings.ForEach(job.Warn);
                return plan;
            }
            catch (FactNeededException need)
            {
                facts.Learn(need, await Stages.GatherAsync(await ComputeAsync(need.Plan)));
            }
        }
    }

    public Task<Relation> ComputeAsync(Plan plan) => LocateAsync(async () => await Runner.RunAsync(await Runner.OptimizeAsync(plan)));

    /// <summary>Putting expressions together for a pipeline can make one too large.</summary>
    public async Task<T> LocateAsync<T>(Func<Task<T>> run)
    {
        Task<T> running = run();
        await ((Task)running).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return Locate(running.GetAwaiter().GetResult);
    }

    /// <summary>
    /// A few rows travel in the result. They are stored if they are more, or if an output is asked for, which has the bounds too.
    /// </summary>
    public async Task<QueryResult> DeliverAsync(QueryResult result, Relation? exact)
    {
        Schema schema = options.Output is null ? new Schema(result.Columns) : result.SchemaWithBounds();
        bool reshapes = options.Output is { Select: not null } or { RowNumbers: true };
        StoredTable? stored = null;
        if (exact is not null)
        {
            int[] sources = [.. Enumerable.Range(0, result.Columns.Count)
                .SelectMany(column => Enumerable.Repeat(column, options.Output is not null && result.Bounded.Contains(column) ? 3 : 1))];
            Relation rows = exact.Rows is not null && options.Output is null ? exact
                : await Stages.MapAsync(exact, new ProjectStep(exact.Pick(sources).Pipeline), schema, isOutput: !reshapes);
            Column[]? held = rows.Rows is not { } few
                ? null
                : [.. sources.Distinct().Select(column => few.Columns[Array.IndexOf(sources, column)])];
            result = result with
            {
                RowCount = rows.SourceRows,
                Held = held is null ? null : new Batch(new Schema(result.Columns), held, (int)rows.SourceRows),
            };
            stored = rows.Table;
        }

        if (options.Output is not null && result.Held is { } all)
        {
            stored = await Stages.StoreAsync([new TaskRows(result.WithBounds(all), [])], new Destination(schema, 0, IsOutput: !reshapes));
        }

        if (stored is null)
        {
            return result;
        }

        job.Source = stored;
        return result with { Output = await ExportDriver.ShapeAsync(options, job) };
    }

    private T Locate<T>(Func<T> read) => SqlMistakeException.Locate(options.Sql, read, options.FirstLine);

    private QuerySyntax? ViewOf(string name) => views.GetValueOrDefault(Names.Fold(name))?.Query;

    private StoredTable TableOf(TableName name) =>
        target is not null && !name.IsPath && Names.Fold(name.Text) == Names.Fold(target.Name) ? target.Table!
        : options.Find(name.Text, name.IsPath)?.Table ?? throw MiningException.NotFound(
            $"The query names '{name.Text}', which is not among its tables. {Names.Suggest(name.Text, options.Tables.Keys)}");
}
