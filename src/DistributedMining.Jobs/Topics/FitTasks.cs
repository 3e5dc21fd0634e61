using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Core.Topics;
using DistributedMining.Jobs.Text;

namespace DistributedMining.Jobs.Topics;

/// <summary>Stores each document with a chance, for the start.</summary>
internal sealed record SampleBagsTask(RowRandom Random, double Rate) : IShardTask<BagFile, BagFile>
{
    public BagFile Run(BagFile file, TaskContext context)
    {
        BagsOfWords bags = file.Open(context);
        context.Reserve((long)(Math.Min(1, Rate) * 16 * bags.Data.Length));
        return BagFile.Write(bags.Where(document => Random.Uniform(file.FirstRow + document) < Rate), file.FirstRow, context);
    }
}

/// <summary>
/// One attempt at a start for each input, with its bound on a second sample if there is one. On its own sample, cutting a large theme
/// in two can gain more by chance than finding a small one does.
/// </summary>
internal sealed record StartTask(BagFile[] Sample, BagFile[] Test, int WordCount, TopicStart Start) : IShardTask<Partition, TopicFit>
{
    public TopicFit Run(Partition attempt, TaskContext context)
    {
        TopicFit fit = Start.Attempt(Join(Sample), attempt.Index, context);
        return Test.Length == 0 ? fit : fit with { Bound = TopicCounts.Of(fit.Table, Join(Test), false, context.Cancellation).Bound };

        BagsOfWords Join(BagFile[] files)
        {
            context.Reserve(16L * files.Sum(file => (long)file.Entries));
            return BagsOfWords.Join([.. files.Select(file => file.Open(context))], WordCount);
        }
    }
}

internal sealed record RoundTask(TopicTable Table, bool Closing) : IShardTask<BagFile, TopicCounts>
{
    public TopicCounts Run(BagFile file, TaskContext context)
    {
        BagsOfWords bags = file.Open(context);
        context.Reserve(TopicCounts.BytesFor(Table, bags));
        return TopicCounts.Of(Table, bags, Closing, context.Cancellation);
    }
}

internal sealed record PeelTask(Peeling Rule) : IShardTask<BagFile, BagFile>
{
    public BagFile Run(BagFile file, TaskContext context)
    {
        BagsOfWords bags = file.OpenToCopy(context);
        context.Reserve(LdaInference.BytesFor(Rule.Table.Count, bags));
        return BagFile.Write(Rule.Rest(bags, context.Cancellation), file.FirstRow, context);
    }
}
