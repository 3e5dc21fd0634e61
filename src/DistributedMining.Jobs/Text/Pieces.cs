using DistributedMining.Core;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Text;

/// <summary>A run of a shard's rows. Text is dear to work on, so even a corpus of one shard is shared among the cores.</summary>
internal sealed record Piece(Shard Shard, int Start, int Count) : IShardInput
{
    private const long MinBytes = 5 << 19, MaxBytes = 16 << 20, Wanted = 64;

    public string Key => FormattableString.Invariant($"{Shard.Key}/{Start}");

    public long FirstRow => Shard.FirstRow + Start;

    public static Piece[] Of(StoredTable table)
    {
        long bytes = Math.Clamp(table.ByteCount / Wanted, MinBytes, MaxBytes);
        return [.. table.Shards.SelectMany(shard =>
        {
            long count = Math.Clamp((shard.Bytes + (bytes / 2)) / bytes, 1, shard.Rows);
            return Enumerable.Range(0, (int)count).Select(place => new Piece(shard, Cut(place), Cut(place + 1) - Cut(place)));

            int Cut(int place) => (int)((long)shard.Rows * place / count);
        })];
    }
}

/// <summary>Stored <see cref="BagsOfWords"/>.</summary>
/// <param name="Key">Where they are.</param>
/// <param name="FirstRow">That of the piece that they came from.</param>
/// <param name="Documents">How many have a word to fit.</param>
/// <param name="Entries">Their <see cref="BagsOfWords.EntryCount"/>.</param>
internal sealed record BagFile(string Key, long FirstRow, int Documents, int Entries) : IShardInput
{
    public static BagFile Write(BagsOfWords bags, long firstRow, TaskContext context)
    {
        int documents = 0;
        for (int document = 0; document < bags.Count; document++)
        {
            documents += bags.Fitted(document).Length > 0 ? 1 : 0;
        }

        return new BagFile(context.WriteScratch(bags.Data.AsBytes()), firstRow, documents, bags.EntryCount);
    }

    public BagsOfWords Open(TaskContext context) => new(context.ReadBytes(Key).As<int>());

    /// <summary>Opens them for a task that makes a copy.</summary>
    public BagsOfWords OpenToCopy(TaskContext context)
    {
        BagsOfWords bags = Open(context);
        context.Reserve(12L * bags.Data.Length);
        return bags;
    }
}

/// <summary>A piece as bags over its own words, which are stored beside them.</summary>
internal sealed record ReadPiece(Piece Piece, BagFile Bags, string WordsKey, int WithHtml) : IShardInput
{
    public string Key => Bags.Key;

    public WordCounts OpenWords(TaskContext context)
    {
        ReadOnlyMemory<byte> bytes = context.ReadBytes(WordsKey);
        context.Reserve(2L * bytes.Length);
        return Codec.Decode<WordCounts>(bytes);
    }

    public BagsOfWords Renumber(TextDictionary vocabulary, HoldOut holdOut, TaskContext context) =>
        Bags.OpenToCopy(context).Renumber(OpenWords(context).NumbersIn(vocabulary), holdOut, Piece.FirstRow);
}

internal sealed record ReadTextsTask(int[] Columns, TextForm Form, bool FindsNames) : IShardTask<Piece, ReadPiece>
{
    public ReadPiece Run(Piece piece, TaskContext context)
    {
        ShardRows rows = context.Open(piece.Shard);
        var texts = BagReader.Of(new DocumentReader(Form, rows, Columns), piece.Start, piece.Count, TokenRules.Words, FindsNames, rows);
        return new ReadPiece(
            piece, BagFile.Write(texts.ToBags(), piece.FirstRow, context), context.WriteScratch(Codec.Encode(texts.Words)), texts.WithHtml);
    }
}
