using DistributedMining.Core.Randomness;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Queries;

/// <summary>Makes the rows to sort of a shard's. This one takes them as they are.</summary>
internal record SortInput(Schema Schema)
{
    public virtual Batch Read(ShardRows shard) => shard.ToBatch();
}

/// <summary>
/// A stable sort of a table by sample sort (Frazer and McKellar, 1970): a sample gives splitters, each row goes to the range between
/// two of them, and each range is sorted on its own. The rows' order does not depend on the splitters.
/// </summary>
/// <param name="Input">The rows.</param>
/// <param name="Keys">Their order.</param>
/// <param name="RangeBytes">The working memory that a range should take.</param>
internal sealed record SampleSort(SortInput Input, OrderKey[] Keys, long RangeBytes)
{
    private const int SamplesPerRange = 64;

    // Splitters travel to every task, and the start of a text splits as well as the whole.
    private const int MaxSplitterTextBytes = 4096;

    /// <summary>The order of sampled rows: their keys, then their position in the table, which splits a run of equal keys.</summary>
    private OrderKey[] SampleOrder => [.. Keys.Select((key, column) => key with { Column = column }), new OrderKey(Keys.Length)];

    /// <summary>Gives the sorted rows, range by range.</summary>
    /// <param name="job">The job.</param>
    /// <param name="table">The table.</param>
    /// <param name="destinationFor">Says where the rows go, given the number of ranges.</param>
    public async Task<TaskRows[]> RunAsync(JobContext job, StoredTable table, Func<int, Destination> destinationFor)
    {
        ShardRun[] runs = ShardRun.Of(table);
        Batch? splitters = null;
        if (RowShuffles.WorkingBytes(table.RowCount, table.ByteCount) > RangeBytes)
        {
            Sample[] samples = await job.MapAsync(new SampleTask(this), runs);
            splitters = await job.ComputeAsync(_ => ChooseSplitters(samples));
        }

        Shuffle<RowBlock> shuffle = job.CreateShuffle<RowBlock>();
        await job.ShuffleAsync(new ScatterTask(this, splitters, shuffle), runs);
        Partition[] ranges = shuffle.ToInputs();
        var sort = new ReduceTask(new SortStep(Keys), Input.Schema, shuffle, destinationFor(Math.Max(1, ranges.Length)));
        return await job.MapAsync(sort, ranges);
    }

    private Batch Read(ShardRun run, TaskContext context)
    {
        context.Reserve((3 * run.Shards.Sum(shard => shard.Bytes)) + run.Shards.Sum(shard => (long)shard.Rows * RowSorter.BytesPerRow));
        Batch[] shards = Array.ConvertAll(run.Shards, shard => Input.Read(context.Open(shard)));
        return shards is [var only] ? only : Batch.Concat(Input.Schema, shards);
    }

    /// <summary>The rows as <see cref="SampleOrder"/> compares them.</summary>
    private Batch KeysOf(Batch rows, ShardRun run)
    {
        long firstRow = run.Shards[0].FirstRow;
        var positions = new IntegerColumn([.. Enumerable.Range(0, rows.RowCount).Select(row => firstRow + row)]);
        return new Batch(
            new Schema([.. Keys.Select(key => rows.Schema[key.Column]), new Field("", ColumnType.Integer)]),
            [.. Keys.Select(key => rows.Columns[key.Column]), positions],
            rows.RowCount);
    }

    private Batch ChooseSplitters(Sample[] samples)
    {
        Batch all = Batch.Concat(samples[0].Keys.Schema, samples.Select(sample => sample.Keys));
        long[] weights = [.. samples.SelectMany(sample => sample.Weights)];
        List<int> splitters = [];
        long gathered = 0;
        foreach (int row in RowSorter.Order(all, SampleOrder))
        {
            gathered += weights[row];
            if (gathered >= RangeBytes)
            {
                splitters.Add(row);
                gathered = 0;
            }
        }

        return all.Take([.. splitters]);
    }

    /// <summary>Sampled rows' keys, and the working memory that each stands for.</summary>
    private sealed record Sample(Batch Keys, long[] Weights);

    /// <summary>Draws rows in proportion to their size, since the long ones may all lie in one range.</summary>
    private sealed record SampleTask(SampleSort Sort) : IShardTask<ShardRun, Sample>
    {
        public Sample Run(ShardRun run, TaskContext context)
        {
            Batch rows = Sort.Read(run, context);
            TextColumn[] plainTexts = [.. rows.Columns.OfType<TextColumn>().Where(column => column.Codes is null)];
            long otherBytes = (rows.ByteCount - plainTexts.Sum(column => column.ByteCount)) / rows.RowCount;
            long bytesPerSample = Math.Max(1, Sort.RangeBytes / SamplesPerRange);
            var random = new RowRandom(0, "splitters");
            List<int> drawn = [];
            List<long> weights = [];
            for (int row = 0; row < rows.RowCount; row++)
            {
                long bytes = otherBytes;
                foreach (TextColumn texts in plainTexts)
                {
                    bytes += texts[row].Length;
                }

                long weight = RowShuffles.WorkingBytes(1, bytes);
                if (random.Uniform(run.Shards[0].FirstRow + row) * bytesPerSample < weight)
                {
                    drawn.Add(row);
                    weights.Add(Math.Max(weight, bytesPerSample));
                }
            }

            Batch keys = Sort.KeysOf(rows, run).Take([.. drawn]);
            return new Sample(new Batch(keys.Schema, Array.ConvertAll(keys.Columns, Shorten), keys.RowCount), [.. weights]);
        }

        private static Column Shorten(Column column)
        {
            if (column is not TextColumn texts)
            {
                return column;
            }

            var starts = new TextList(texts.Length);
            for (int row = 0; row < texts.Length; row++)
            {
                starts.Add(texts[row][..Math.Min(texts[row].Length, MaxSplitterTextBytes)]);
            }

            return new TextColumn(texts.Type, starts.Offsets, starts.Bytes, null, texts.Validity);
        }
    }

    /// <summary>Sends each row to the range in which it falls. Without splitters there is one range.</summary>
    private sealed record ScatterTask(SampleSort Sort, Batch? Splitters, Shuffle<RowBlock> Output) : IShuffleTask<ShardRun>
    {
        public void Run(ShardRun run, TaskContext context)
        {
            Batch rows = Sort.Read(run, context);
            int[] ranges = new int[rows.RowCount];
            if (Splitters is not null)
            {
                int range = 0;
                foreach (int row in RowSorter.Order(Batch.Concat(Splitters.Schema, [Sort.KeysOf(rows, run), Splitters]), Sort.SampleOrder))
                {
                    if (row < rows.RowCount)
                    {
                        ranges[row] = range;
                    }
                    else
                    {
                        // A splitter: the next range begins here.
                        range++;
                    }
                }
            }

            Output.OpenWriter(context, run.Sender).Scatter(rows, new Buckets(ranges, (Splitters?.RowCount ?? 0) + 1));
        }
    }
}
