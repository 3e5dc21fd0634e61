using System.Buffers;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Repeats;
using DistributedMining.Core.Reports;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Output;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Repeats;

/// <summary>The output's columns, and for each column of text whether it is a nested field, which gets a column of its own.</summary>
internal sealed record CutOutput(OutputShape Shape, bool[] AreNested);

/// <summary>What was cut in some shards.</summary>
/// <param name="Changed">The documents that lost text.</param>
/// <param name="Emptied">Those that lost all.</param>
/// <param name="RemovedCharacters">What they lost.</param>
/// <param name="MostRepeated">The repeats that stand here first, by their numbers of documents.</param>
/// <param name="Drawn">A few changed documents, by lot.</param>
/// <param name="Files">The rows.</param>
internal sealed record CutSummary(
    long Changed, long Emptied, long RemovedCharacters, TopDocuments MostRepeated, TopDocuments Drawn, ShardFiles Files)
        : ISummary<CutSummary>
{
    public CutSummary Merge(CutSummary other) => new(
        Changed + other.Changed, Emptied + other.Emptied, RemovedCharacters + other.RemovedCharacters,
        MostRepeated.Merge(other.MostRepeated),
        Drawn.Merge(other.Drawn), Files.Merge(other.Files));
}

/// <summary>Cuts the marked repeats out of a shard's documents.</summary>
internal sealed record CutTask(RepeatPlan Plan, Shuffle<Records<RepeatMark>> Marks, CutOutput? Output, long Seed)
    : IShardTask<Shard, CutSummary>
{
    private const int RepeatsShown = 10, Examples = 8, RepeatCharacters = 300;

    public CutSummary Run(Shard shard, TaskContext context)
    {
        var reader = new MarkedParts(Plan, shard, Marks, context);
        ColumnCuts[] cuts = Array.ConvertAll(Plan.Documents.Contents, _ => new ColumnCuts());
        (var mostRepeated, var drawn) = (new TopK<ScoredDocument>(RepeatsShown), new TopK<ScoredDocument>(Examples));
        (var random, var memory) = (new RowRandom(Seed, "report"), new MemoryReservation(context, ColumnCuts.BytesPerCut));
        (long changed, long emptied, long characters, int offered) = (0, 0, 0, 0);
        foreach (int row in Enumerable.Range(0, shard.Rows).Where(reader.HasMarks))
        {
            (long before, bool keepsText) = (characters, false);
            for (reader.Start(row); reader.MoveNext();)
            {
                List<TextRange> own = reader.Cuts();
                keepsText |= own is not [var only] || only.Length < reader.Parts.Text.Length;
                characters += cuts[reader.Parts.Column].Add(row, reader.Parts, own);
                int least = mostRepeated.IsFull ? (int)Math.Min(int.MaxValue, mostRepeated.Last.Score + 1) : 1;
                foreach (FirstOccurrence first in reader.Units.Firsts(reader.Parts.Text, reader.Marks, least))
                {
                    string text = DocumentRows.Excerpt(first.Range.Of(reader.Parts.Text), RepeatCharacters);
                    mostRepeated.Add(new ScoredDocument(first.Documents, Doc.At(shard.Index, offered++), row, text));
                }
            }

            if (characters > before)
            {
                (changed, emptied) = (changed + 1, emptied + (keepsText ? 0 : 1));
                drawn.Add(new ScoredDocument(random.Uniform(shard.FirstRow + row), Doc.At(shard.Index, row)));
                memory.GrowTo(cuts.Sum(column => column.Count));
            }
        }

        return new CutSummary(
            changed, emptied, characters,
            TopDocuments.Of(RepeatsShown, mostRepeated.Unordered, top => top with { Id = reader.Documents.IdOf((int)top.Id!) }),
            new TopDocuments(Examples, drawn.ToSortedArray()),
            new ShardFiles(shard.Index, Output is null ? null : Write(Output, reader.Documents, cuts, context)));
    }

    private SegmentFile? Write(CutOutput output, DocumentRows documents, ColumnCuts[] cuts, TaskContext context)
    {
        Dictionary<int, Column> replaced = [];
        List<Column> added = [];
        foreach ((int place, Column column) in documents.Contents.Index())
        {
            context.Reserve(cuts[place].Count == 0 ? 0 : column.ByteCount);
            Column left = cuts[place].Count == 0 ? column : cuts[place].ApplyTo((TextColumn)column);
            if (output.AreNested[place])
            {
                added.Add(left);
            }
            else
            {
                replaced[Plan.Documents.Contents[place].Index] = left;
            }
        }

        return output.Shape.Write(context, documents.Rows, rows: null, replaced, [.. added]);
    }

    /// <summary>The bytes that go from one column's values, in order.</summary>
    private sealed class ColumnCuts
    {
        public const int BytesPerCut = 32;

        private readonly List<TextRange> ranges = [];
        private readonly List<int> rows = [];

        public int Count => ranges.Count;

        /// <summary>Adds the cuts in the current part, and returns their characters.</summary>
        public long Add(int row, DocumentParts parts, List<TextRange> cuts)
        {
            long characters = parts.FindInValue(cuts, ranges);
            rows.AddRange(Enumerable.Repeat(row, ranges.Count - rows.Count));
            return characters;
        }

        public Column ApplyTo(TextColumn column)
        {
            var texts = new TextList(column.Length, column.TextBytes(0, column.Length) - ranges.Sum(range => (long)range.Length));
            var left = new ArrayBufferWriter<byte>();
            int[] unchanged = [.. Enumerable.Range(0, column.Length)];
            for (int row = 0, cut = 0; row < column.Length; row++)
            {
                ReadOnlySpan<byte> value = column[row];
                int done = 0;
                for (; cut < rows.Count && rows[cut] == row; done = ranges[cut++].End)
                {
                    left.Write(value[done..ranges[cut].Start]);
                    unchanged[row] = -1;
                }

                left.Write(value[done..]);
                texts.Add(left.WrittenSpan);
                left.ResetWrittenCount();
            }

            // How its file spelled a value no longer holds once that is cut.
            return new TextColumn(column.Type, texts.Offsets, texts.Bytes, null, column.Validity)
                .WithOriginals((TextColumn?)column.Originals?.Take(unchanged));
        }
    }
}

/// <summary>Shows those of some documents that lie in a shard, with their cuts marked.</summary>
internal sealed record ShowCutsTask(RepeatPlan Plan, Shuffle<Records<RepeatMark>> Marks, long[] Docs) : IShardTask<Shard, MarkedText[]>
{
    public MarkedText[] Run(Shard shard, TaskContext context)
    {
        var reader = new MarkedParts(Plan, shard, Marks, context);
        return [.. Docs.Where(doc => Doc.Partition(doc) == shard.Index).Select(doc => Show(reader, Doc.Row(doc)))];
    }

    private static MarkedText Show(MarkedParts reader, int row)
    {
        List<MarkedStretch> stretches = [];
        for (reader.Start(row); reader.MoveNext();)
        {
            stretches.AddRange(stretches is [] ? [] : [new MarkedStretch("\n\n", IsMarked: false)]);
            stretches.AddRange(MarkedText.Split(reader.Parts.Text, reader.Cuts()));
        }

        return MarkedText.Of(reader.Documents.IdOf(row), stretches);
    }
}
