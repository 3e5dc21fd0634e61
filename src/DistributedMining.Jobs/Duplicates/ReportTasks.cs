using System.Runtime.InteropServices;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Output;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Which reports a job writes.</summary>
/// <param name="Removed">The columns of the removed rows, if they are wanted.</param>
/// <param name="Pairs">The columns of the pairs, if they are wanted.</param>
/// <param name="CorpusName">What the reports call the corpus.</param>
/// <param name="Transitive">Whether a document may never have been compared with its keeper.</param>
internal sealed record Listings(Schema? Removed, Schema? Pairs, string CorpusName, bool Transitive)
{
    public const string InputName = "input";

    public static Listings For(Search search, bool removed, bool pairs, string corpusName, bool transitive)
    {
        Field own = search.Source!.Id.Field, stored = search.Corpus?.Id.Field ?? own, similarity = new("similarity", ColumnType.Double);
        Field either = (own.Type, own.Dimension) == (stored.Type, stored.Dimension) ? own : new Field("", ColumnType.Text);
        Field keeperSource = new("keeper_source", ColumnType.Text);
        Field[] pairSource = search.Corpus is null ? [] : [new("a_source", ColumnType.Text)];
        return new Listings(
            removed ? new Schema([own with { Name = "id" }, either with { Name = "keeper" }, keeperSource, similarity]) : null,
            pairs ? new Schema([either with { Name = "a" }, own with { Name = "b" }, similarity, .. pairSource]) : null,
            corpusName,
            transitive);
    }

    /// <summary>A home's pairs, by later row and then by earlier document. A copy is in one pair, with its original.</summary>
    public static IEnumerable<Edge> PairsOf(Home home, HomeState state)
    {
        HomeEdges edges = state.ReadEdges();
        for (int row = 0; row < home.Rows; row++)
        {
            if (state.IsCopy(row))
            {
                yield return new Edge(row, state.Originals[row], 1);
            }

            for (int i = 0; i < edges[row].Length; i++)
            {
                yield return edges[row][i];
            }
        }
    }
}

/// <summary>Tells each keeper how many of a home's rows it removes, and asks for the ids that the reports need.</summary>
internal sealed record RequestIdsTask(Mail Mail, Listings Reports) : IShardTask<Home, Mail>
{
    public Mail Run(Home home, TaskContext context)
    {
        context.Reserve(96L * home.Rows);
        var state = new HomeState(home, Mail, context);
        var outbox = new Outbox(context, home.Index);
        var memory = new MemoryReservation(context, 48);
        Dictionary<long, int> removals = [];
        foreach (Verdict verdict in state.Verdicts)
        {
            if (verdict.IsRemoved)
            {
                removals[verdict.Keeper] = removals.GetValueOrDefault(verdict.Keeper) + 1;
            }
        }

        RequestTask.Request(outbox, Channel.Requests, Reports.Transitive ? removals.Keys : []);
        foreach (Edge pair in Reports.Pairs is null ? [] : Listings.PairsOf(home, state))
        {
            removals.TryAdd(pair.Earlier, 0);
            memory.GrowTo(removals.Count);
        }

        RequestTask.Request(outbox, Channel.IdRequests, removals.Keys, doc => removals[doc]);
        return outbox.Close();
    }
}

/// <summary>The ids that a home sent, and its keepers with the largest groups.</summary>
internal sealed record ServedIds(Mail Mail, Leaders Groups) : ISummary<ServedIds>
{
    public ServedIds Merge(ServedIds other) => new(Mail.Merge(other.Mail), Groups.Merge(other.Groups));
}

internal sealed record ServeIdsTask(Search Search, Mail Mail, Listings Reports) : IShardTask<Home, ServedIds>
{
    private const int GroupsShown = 10;

    public ServedIds Run(Home home, TaskContext context)
    {
        context.Reserve(64L * home.Rows);
        var outbox = new Outbox(context, home.Index);
        var documents = new HomeDocuments(Search, home, context);
        long[] removals = new long[home.Rows];
        foreach (Parcel request in Mail.For(context, Channel.IdRequests, home.Index))
        {
            int[] rows = request.Records<int>().ToArray();
            ReadOnlySpan<int> counts = MemoryMarshal.Cast<byte, int>(request.Second.Span);
            for (int i = 0; i < rows.Length; i++)
            {
                removals[rows[i]] += counts[i];
            }

            if (Reports.Removed is not null || Reports.Pairs is not null)
            {
                outbox.Send<int>(Channel.Ids, request.Sender, rows, Codec.Encode(documents.Ids(rows)));
            }
        }

        IEnumerable<Leader> sizes = Enumerable.Range(0, home.Rows).Where(row => removals[row] > 0)
            .Select(row => new Leader(removals[row] + 1, home.Doc(row)));
        return new ServedIds(outbox.Close(), Leaders.Of(GroupsShown, sizes, documents.Describe));
    }
}

/// <summary>One home's share of the reports.</summary>
/// <param name="Mail">Its removals, on their way to the source's shards.</param>
/// <param name="Histogram">Its removed rows by similarity to their keepers, in <see cref="Steps"/> and one for 1 itself.</param>
/// <param name="Pairs">Its pairs.</param>
internal sealed record HomeReport(Mail Mail, long[] Histogram, SegmentFile?[] Pairs)
{
    public const int Steps = 20;

    public static int StepOf(double similarity) => similarity >= 1 ? Steps : Math.Clamp((int)((similarity * Steps) + 1e-9), 0, Steps - 1);
}

/// <summary>
/// Writes a home's pairs, and sends its removals to the shards of <paramref name="Source"/>, the job's source in its own order.
/// </summary>
internal sealed record ReportTask(Search Search, Mail Mail, Listings Reports, StoredTable Source) : IShardTask<Home, HomeReport>
{
    private const int SegmentPairs = 1 << 17;

    public HomeReport Run(Home home, TaskContext context)
    {
        context.Reserve(256L * home.Rows);
        var state = new HomeState(home, Mail, context);
        var outbox = new Outbox(context, home.Index);
        var documents = new HomeDocuments(Search, home, context);
        Dictionary<long, (Column Ids, int Place)> ids = ReceivedIds(state, context);
        Edge[] removals = Removals(home, state, documents, context);
        long[] histogram = new long[HomeReport.Steps + 1];
        Array.ForEach(removals, removal => histogram[HomeReport.StepOf(removal.Similarity)]++);
        foreach (IGrouping<Shard, Edge> shard in removals.GroupBy(removal => Source.ShardOf(documents.PositionOf(removal.Row))))
        {
            Edge[] own = [.. shard];
            int[] rows = Array.ConvertAll(own, removal => (int)(documents.PositionOf(removal.Row) - shard.Key.FirstRow));
            byte[] report = Reports.Removed is not { } schema ? []
                : Codec.Encode(new Batch(schema, [LaterIds(own), EarlierIds(own, schema[1]), Sources(own), Similarities(own)], own.Length));
            outbox.Send<int>(Channel.Removals, shard.Key.Index, rows, report);
        }

        List<SegmentFile?> pairs = [];
        foreach (Edge[] own in Reports.Pairs is null ? [] : Listings.PairsOf(home, state).Chunk(SegmentPairs))
        {
            context.Cancellation.ThrowIfCancellationRequested();
            Column[] source = Search.Corpus is null ? [] : [Sources(own)];
            Column[] columns = [EarlierIds(own, Reports.Pairs![0]), LaterIds(own), Similarities(own), .. source];
            pairs.Add(context.WriteRows(new Batch(Reports.Pairs, columns, own.Length)));
        }

        return new HomeReport(outbox.Close(), histogram, [.. pairs]);

        Column LaterIds(Edge[] edges) => documents.Ids(Array.ConvertAll(edges, edge => edge.Row));

        Column EarlierIds(Edge[] edges, Field field) =>
            Build(field, edges.Select(edge => ids[edge.Earlier]).Select(id => id.Ids.GetValue(id.Place)));
    }

    private static Column Similarities(Edge[] edges) => new DoubleColumn(Array.ConvertAll(edges, edge => edge.Similarity));

    private static Column Build(Field field, IEnumerable<object?> values)
    {
        ColumnBuilder builder = ColumnBuilder.For(field);
        foreach (object? value in values)
        {
            // A corpus and a source whose ids differ in type share a text column.
            builder.AppendValue(field.Type != ColumnType.Text ? value : value switch
            {
                DateOnly or DateTime => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
                null or string => value,
                _ => Convert.ToString(value, CultureInfo.InvariantCulture),
            });
        }

        return builder.Build();
    }

    private static Dictionary<long, (Column, int)> ReceivedIds(HomeState state, TaskContext context)
    {
        Parcel[] parcels = [.. state.Parcels(Channel.Ids)];
        context.Reserve(parcels.Sum(parcel => (12L * parcel.First.Length) + parcel.Second.Length));
        Dictionary<long, (Column, int)> ids = [];
        foreach (Parcel parcel in parcels)
        {
            Column column = Codec.Decode<Column>(parcel.Second);
            ReadOnlySpan<int> rows = parcel.Records<int>();
            for (int place = 0; place < rows.Length; place++)
            {
                ids[Doc.At(parcel.Sender, rows[place])] = (column, place);
            }
        }

        return ids;
    }

    private Column Sources(Edge[] edges) =>
        Build(
            new Field("", ColumnType.Text), edges.Select(edge => Search.IsInCorpus(edge.Earlier) ? Reports.CorpusName : Listings.InputName));

    private Edge[] Removals(Home home, HomeState state, HomeDocuments documents, TaskContext context)
    {
        Dictionary<long, ReadOnlyMemory<byte>> keepers = ServeTask.Received(state, context);
        List<Edge> removals = [];
        for (int row = 0; row < home.Rows; row++)
        {
            if (state.Verdicts[row] is { IsRemoved: true, Keeper: long keeper, Similarity: double similarity })
            {
                bool compares = Reports.Transitive && documents.Load(row);
                removals.Add(new Edge(row, keeper, compares ? documents.Comparer.Similarity(keepers[keeper].Span, floor: 0) : similarity));
            }
        }

        return [.. removals];
    }
}

internal sealed record ShardOutput(SegmentFile? Kept, SegmentFile? Removed);

/// <summary>Writes a shard's kept rows and the report on its removed ones, both in the source's order.</summary>
internal sealed record KeepTask(Mail Mail, OutputShape? Kept, Schema? Removed) : IShardTask<Shard, ShardOutput>
{
    public ShardOutput Run(Shard shard, TaskContext context)
    {
        Parcel[] parcels = [.. Mail.For(context, Channel.Removals, shard.Index)];
        context.Reserve((12L * shard.Rows) + parcels.Sum(parcel => 4L * parcel.Second.Length));
        int[] removed = [.. parcels.SelectMany(parcel => parcel.Records<int>().ToArray())];
        int[] order = [.. Enumerable.Range(0, removed.Length)];
        Array.Sort(removed, order);
        Batch? report = Removed is null || parcels.Length == 0 ? null
            : Batch.Concat(Removed, parcels.Select(parcel => Codec.Decode<Batch>(parcel.Second))).Take(order);
        int[]? kept = removed.Length == 0 ? null : [.. Enumerable.Range(0, shard.Rows).Where(row => Array.BinarySearch(removed, row) < 0)];
        return new ShardOutput(Kept?.Write(context, context.Open(shard), kept), report is null ? null : context.WriteRows(report));
    }
}
