using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Numerics;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Which reports a job writes.</summary>
/// <param name="Removed">The columns of the removed rows, if they are wanted.</param>
/// <param name="Pairs">The columns of the pairs, if they are wanted.</param>
/// <param name="CorpusName">What the reports call the corpus.</param>
/// <param name="Transitive">Whether a document may never have been compared with its keeper.</param>
/// <param name="Annotates">Whether removed rows stay in the output, with their keepers' numbers.</param>
internal sealed record Listings(Schema? Removed, Schema? Pairs, string CorpusName, bool Transitive, bool Annotates)
{
    public const string InputName = "input";

    public static Field[] Annotations => [new("_group", ColumnType.Integer), new("_duplicate", ColumnType.Boolean)];

    public static Listings For(SearchPlan search, DedupOptions options, bool annotates)
    {
        Field own = search.Source!.Id.Field, stored = search.Corpus?.Id.Field ?? own, similarity = new("similarity", ColumnType.Double);
        Field either = own.HasTypeOf(stored) ? own : new Field("", ColumnType.Text);
        Field keeperSource = new("keeper_source", ColumnType.Text);
        Field[] pairSource = search.Corpus is null ? [] : [new("a_source", ColumnType.Text)];
        return new Listings(
            options.ListRemoved ? new Schema([own with { Name = "id" }, either with { Name = "keeper" }, keeperSource, similarity]) : null,
            options.ListPairs ? new Schema([either with { Name = "a" }, own with { Name = "b" }, similarity, .. pairSource]) : null,
            options.Against?.Name ?? "against",
            options.Transitive,
            annotates);
    }

    /// <summary>A partition's pairs, by later row and then by earlier document. A copy is in one pair, with its original.</summary>
    public static IEnumerable<Edge> PairsOf(DocumentPartition partition, PartitionState state)
    {
        PartitionEdges edges = state.ReadEdges();
        for (int row = 0; row < partition.Rows; row++)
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

/// <summary>Asks a partition for a row's id, and says how many of the asker's rows it removes.</summary>
internal readonly record struct IdRequest(int Row, int Removals);

/// <summary>Some rows with their ids, and their values of <c>_group</c> if those are wanted.</summary>
internal sealed record RowIds(int[] Rows, Column Ids, long[] Groups);

/// <summary>Removed rows of one shard of the source, with the report on them and their groups if those are wanted.</summary>
internal sealed record RemovedRows(int[] Rows, Batch? Report, long[] Groups);

/// <summary>Tells each keeper how many of a partition's rows it removes, and asks for the ids and features that the reports need.</summary>
internal sealed record RequestIdsTask(
    SearchState Found, Listings Reports, Shuffle<Records<IdRequest>> IdRequests,
    Shuffle<Records<int>> FeatureRequests) : IShuffleTask<DocumentPartition>
{
    public void Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(96L * partition.Rows);
        var state = new PartitionState(partition, Found, context);
        var memory = new MemoryReservation(context, 48);
        Dictionary<long, int> removals = [];
        foreach (Decision decision in state.Decisions)
        {
            if (decision.IsRemoved)
            {
                removals[decision.Keeper] = removals.GetValueOrDefault(decision.Keeper) + 1;
            }
        }

        FeatureRequests.OpenWriter(context, partition.Index).Request(Reports.Transitive ? removals.Keys : []);
        foreach (Edge pair in Reports.Pairs is null ? [] : Listings.PairsOf(partition, state))
        {
            removals.TryAdd(pair.Earlier, 0);
            memory.GrowTo(removals.Count);
        }

        ShuffleWriter<Records<IdRequest>> writer = IdRequests.OpenWriter(context, partition.Index);
        foreach (long[] docs in Doc.Runs([.. removals.Keys]))
        {
            writer.Write(Doc.Partition(docs[0]), Array.ConvertAll(docs, doc => new IdRequest(Doc.Row(doc), removals[doc])));
        }
    }
}

/// <summary>Sends the ids that were asked for, and gives the partition's keepers with the largest groups.</summary>
internal sealed record ServeIdsTask(SearchPlan Search, Listings Reports, Shuffle<Records<IdRequest>> Requests, Shuffle<Encoded<RowIds>> Ids)
    : IShardTask<DocumentPartition, TopDocuments>
{
    private const int GroupsShown = 10;

    public TopDocuments Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(64L * partition.Rows);
        var documents = new PartitionDocuments(Search, partition, context);
        ShuffleWriter<Encoded<RowIds>> writer = Ids.OpenWriter(context, partition.Index);
        long[] removals = new long[partition.Rows];
        foreach ((int asker, Records<IdRequest> block) in Requests.Stream(context, partition.Index))
        {
            IdRequest[] requests = block.Span.ToArray();
            foreach (IdRequest request in requests)
            {
                removals[request.Row] += request.Removals;
            }

            if (Reports.Removed is not null || Reports.Pairs is not null || Reports.Annotates)
            {
                int[] rows = Array.ConvertAll(requests, request => request.Row);
                long[] groups = Reports.Annotates ? GroupsOf(documents.Numbers(rows), Search.IsInCorpus(partition.Doc(0))) : [];
                writer.Write(asker, new RowIds(rows, documents.Ids(rows), groups));
            }
        }

        IEnumerable<ScoredDocument> sizes = Enumerable.Range(0, partition.Rows).Where(row => removals[row] > 0)
            .Select(row => new ScoredDocument(removals[row] + 1, partition.Doc(row)));
        ScoredDocument[] largest = TopK.Of(GroupsShown, sizes);
        var keepers = new PartitionDocuments(Search, partition, context, largest.Select(group => Doc.Row(group.Doc)));
        return new TopDocuments(GroupsShown, Array.ConvertAll(largest, keepers.Describe));
    }

    /// <summary>A corpus's rows count from −1 downwards, so that they differ from the source's.</summary>
    private static long[] GroupsOf(IntegerColumn numbers, bool areInCorpus) =>
        [.. Enumerable.Range(0, numbers.Length).Select(row => areInCorpus ? -1 - numbers[row] : numbers[row])];
}

/// <summary>One partition's share of the reports.</summary>
/// <param name="Histogram">Its removed rows by similarity to their keepers, in <see cref="Steps"/> and one for 1 itself.</param>
/// <param name="Pairs">Its pairs.</param>
internal sealed record PartitionReport(long[] Histogram, SegmentFile?[] Pairs)
{
    public const int Steps = 20;

    public static int StepOf(double similarity) =>
        similarity >= 1 ? Steps : Math.Clamp((int)((similarity * Steps) + Tolerances.Tie), 0, Steps - 1);
}

/// <summary>
/// Writes a partition's pairs, and sends its removals to the shards of <paramref name="Source"/>, the job's source in its own order.
/// </summary>
internal sealed record ReportTask(
    SearchPlan Search,
    SearchState Found,
    Listings Reports,
    StoredTable Source,
    Shuffle<Encoded<RowIds>> Ids,
    Shuffle<Records<FeatureRow, byte>> KeeperFeatures,
    Shuffle<Encoded<RemovedRows>> Removed) : IShardTask<DocumentPartition, PartitionReport>
{
    private const int SegmentPairs = 1 << 17;

    public PartitionReport Run(DocumentPartition partition, TaskContext context)
    {
        context.Reserve(256L * partition.Rows);
        var state = new PartitionState(partition, Found, context);
        ShuffleWriter<Encoded<RemovedRows>> writer = Removed.OpenWriter(context, partition.Index);
        var documents = new PartitionDocuments(Search, partition, context);
        Dictionary<long, (RowIds Block, int Place)> ids = ReceivedIds(partition, context);
        Edge[] removals = Removals(partition, state, documents, context);
        long[] histogram = new long[PartitionReport.Steps + 1];
        Array.ForEach(removals, removal => histogram[PartitionReport.StepOf(removal.Similarity)]++);
        foreach (IGrouping<Shard, Edge> shard in removals.GroupBy(removal => Source.ShardOf(documents.PositionOf(removal.Row))))
        {
            Edge[] own = [.. shard];
            int[] rows = Array.ConvertAll(own, removal => (int)(documents.PositionOf(removal.Row) - shard.Key.FirstRow));
            Batch? report = Reports.Removed is not { } schema ? null
                : new Batch(schema, [LaterIds(own), EarlierIds(own, schema[1]), Sources(own), Similarities(own)], own.Length);
            writer.Write(shard.Key.Index, new RemovedRows(rows, report, Reports.Annotates ? Array.ConvertAll(own, GroupOf) : []));
        }

        List<SegmentFile?> pairs = [];
        foreach (Edge[] own in Reports.Pairs is null ? [] : Listings.PairsOf(partition, state).Chunk(SegmentPairs))
        {
            context.Cancellation.ThrowIfCancellationRequested();
            Column[] source = Search.Corpus is null ? [] : [Sources(own)];
            Column[] columns = [EarlierIds(own, Reports.Pairs![0]), LaterIds(own), Similarities(own), .. source];
            pairs.Add(context.WriteRows(new Batch(Reports.Pairs, columns, own.Length)));
        }

        return new PartitionReport(histogram, [.. pairs]);

        Column LaterIds(Edge[] edges) => documents.Ids(Array.ConvertAll(edges, edge => edge.Row));

        long GroupOf(Edge removal) => ids[removal.Earlier].Block.Groups[ids[removal.Earlier].Place];

        Column EarlierIds(Edge[] edges, Field field) =>
            Build(field, edges.Select(edge => (ids[edge.Earlier].Block.Ids, ids[edge.Earlier].Place)).Select(id =>
                id.Ids.Type == field.DataType || id.Ids.Type.IsDecimal ? id.Ids.GetExactValue(id.Place) : id.Ids.GetValue(id.Place)));
    }

    private static Column Similarities(Edge[] edges) => new DoubleColumn(Array.ConvertAll(edges, edge => edge.Similarity));

    private static Column Build(Field field, IEnumerable<object?> values)
    {
        ColumnBuilder builder = ColumnBuilder.For(field);
        foreach (object? value in values)
        {
            // A corpus and a source whose ids differ in type share a text column.
            builder.AppendValue(field.DataType != DataType.Text ? value : value switch
            {
                DateOnly or DateTime => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
                null or string => value,
                _ => Convert.ToString(value, CultureInfo.InvariantCulture),
            });
        }

        return builder.Build();
    }

    private Dictionary<long, (RowIds, int)> ReceivedIds(DocumentPartition partition, TaskContext context)
    {
        const int BytesPerEntry = 56;
        var memory = new MemoryReservation(context);
        Dictionary<long, (RowIds, int)> ids = [];
        long bytes = 0;
        foreach ((int sender, Encoded<RowIds> block) in Ids.Stream(context, partition.Index))
        {
            (int[] rows, Column column, _) = block.Value;
            bytes += ((long)BytesPerEntry * rows.Length) + column.ByteCount;
            memory.GrowTo(bytes);
            for (int place = 0; place < rows.Length; place++)
            {
                ids[Doc.At(sender, rows[place])] = (block.Value, place);
            }
        }

        return ids;
    }

    private Column Sources(Edge[] edges) => Build(
        new Field("", ColumnType.Text), edges.Select(edge => Search.IsInCorpus(edge.Earlier) ? Reports.CorpusName : Listings.InputName));

    private Edge[] Removals(DocumentPartition partition, PartitionState state, PartitionDocuments documents, TaskContext context)
    {
        var keepers = new ServedFeatures(Search, KeeperFeatures, partition, context);
        List<Edge> removals = [];
        for (int row = 0; row < partition.Rows; row++)
        {
            if (state.Decisions[row] is { IsRemoved: true, Keeper: long keeper, Similarity: double similarity })
            {
                bool compares = Reports.Transitive && documents.Load(row);
                removals.Add(new Edge(row, keeper, compares ? documents.Comparer.Similarity(keepers.Of(keeper), floor: 0) : similarity));
            }
        }

        return [.. removals];
    }
}
