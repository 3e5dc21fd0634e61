using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Repeats;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Repeats;

/// <summary>
/// Sends a shard's occurrences to their key ranges: its lines, paragraphs or anchors, or the spans of the marked anchors.
/// </summary>
internal sealed record ListOccurrencesTask(
    RepeatPlan Plan, Shuffle<Records<RepeatMark>>? Anchors, Shuffle<Records<Occurrence>> Occurrences, int Ranges) : IShuffleTask<Shard>
{
    // The list with its room to grow, its partitioned copy and the ranges.
    private const int BlockOccurrences = 1 << 17, BytesEach = 64;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Shard shard, TaskContext context)
    {
        var reader = new MarkedParts(Plan, shard, Anchors, context);
        var memory = new MemoryReservation(context, BytesEach);
        ShuffleWriter<Records<Occurrence>> writer = Occurrences.OpenWriter(context, shard.Index);
        List<Occurrence> waiting = [];
        for (int row = 0; row < shard.Rows; row++)
        {
            if (Anchors is null || reader.HasMarks(row))
            {
                List(reader, row, waiting);
            }

            if (waiting.Count >= BlockOccurrences || row == shard.Rows - 1)
            {
                memory.GrowTo(waiting.Count);
                KeyRanges.Split<Occurrence>(CollectionsMarshal.AsSpan(waiting), Ranges, writer.Write);
                waiting.Clear();
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void List(MarkedParts reader, int row, List<Occurrence> waiting)
    {
        for (reader.Start(row); reader.MoveNext();)
        {
            if (Anchors is null)
            {
                reader.Units.List(reader.Parts.Text, row, reader.FirstPlace, waiting);
            }
            else
            {
                ((SpanUnits)reader.Units).ListSpans(reader.Marks, row, reader.FirstPlace, waiting);
            }
        }
    }
}

/// <summary>Tells each shard which of its occurrences in one key range are repeats, and counts those.</summary>
internal sealed record MarkRepeatsTask(Shuffle<Records<Occurrence>> Occurrences, int MinDocuments, Shuffle<Records<RepeatMark>> Marks)
    : IShardTask<Partition, long>
{
    public long Run(Partition range, TaskContext context)
    {
        var memory = new MemoryReservation(context, OccurrenceCounts.BytesPerKey);
        using var counts = new OccurrenceCounts();
        foreach ((int shard, Records<Occurrence> block) in Occurrences.Stream(context, range.Index))
        {
            memory.GrowTo(counts.Distinct + block.Span.Length);
            counts.Count(shard, block.Span);
        }

        ShuffleWriter<Records<RepeatMark>> writer = Marks.OpenWriter(context, range.Index);
        List<RepeatMark> marks = [];
        long total = 0;
        foreach ((int shard, Records<Occurrence> block) in Occurrences.Stream(context, range.Index))
        {
            counts.Mark(block.Span, MinDocuments, marks);
            writer.Write(shard, CollectionsMarshal.AsSpan(marks));
            total += marks.Count;
            marks.Clear();
        }

        return total;
    }
}
