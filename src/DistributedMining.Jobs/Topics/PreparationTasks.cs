using System.IO.Hashing;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Topics;

namespace DistributedMining.Jobs.Topics;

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

internal sealed record ReadTextsTask(int Column, bool StripsHtml, bool FindsNames) : IShardTask<Piece, ReadPiece>
{
    public ReadPiece Run(Piece piece, TaskContext context)
    {
        var rows = context.Open(piece.Shard);
        var texts = BagReader.Of((TextColumn)rows.Column(Column), piece.Start, piece.Count, StripsHtml, FindsNames, rows);
        return new ReadPiece(
            piece, BagFile.Write(texts.ToBags(), piece.FirstRow, context), context.WriteScratch(Codec.Encode(texts.Words)), texts.WithHtml);
    }
}

/// <summary>Counts the words whose hashes fall in one of so many parts.</summary>
internal sealed record CountWordsTask(int Part, int Parts, int MaxWords) : IShardTask<ReadPiece, WordCounts>
{
    public WordCounts Run(ReadPiece piece, TaskContext context)
    {
        WordCounts all = piece.OpenWords(context), part = new(MaxWords);
        for (int word = 0; word < all.Words.Count; word++)
        {
            // The dictionary uses the hash's low half.
            if ((XxHash3.HashToUInt64(all.Words.Entries[word]) >> 32) % (ulong)Parts == (ulong)Part)
            {
                part.Add(all.Words.Entries[word], all.Uses[word]);
            }
        }

        return part;
    }
}

internal sealed record EncodeDocumentsTask(TextDictionary Vocabulary, HoldOut HoldOut) : IShardTask<ReadPiece, BagFile>
{
    public BagFile Run(ReadPiece piece, TaskContext context) =>
        BagFile.Write(piece.Renumber(Vocabulary, HoldOut, context), piece.Piece.FirstRow, context);
}
