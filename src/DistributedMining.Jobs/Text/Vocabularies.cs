using System.IO.Hashing;
using DistributedMining.Core;
using DistributedMining.Core.Text;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Text;

/// <summary>Counts the words of texts that have been read, across their shards.</summary>
internal static class Vocabularies
{
    public static async Task<string[]> DetectLanguagesAsync(ReadPiece[] pieces, JobContext job)
    {
        FrequentWords frequent = (await job.ReduceAsync(new FrequentWordsTask(), pieces))!;
        return await job.ComputeAsync(_ => Languages.Detect(frequent.Words, frequent.Tokens));
    }

    /// <summary>Counts all words in one pass if they fit, and otherwise a share of them in each of several.</summary>
    public static async Task<Vocabulary> CountAsync(WordRules rules, int atOnce, ReadPiece[] pieces, JobContext job)
    {
        var builder = new VocabularyBuilder(rules);
        Stack<CountWordsTask> parts = new([new CountWordsTask(0, 1, atOnce)]);
        while (parts.TryPop(out CountWordsTask? part))
        {
            WordCounts counts = (await job.ReduceAsync(part, pieces))!;
            await job.ComputeAsync(_ => builder.Add(counts));
            for (int quarter = 0; counts.IsOverfull && quarter < 4; quarter++)
            {
                parts.Push(part with { Part = part.Part + (quarter * part.Parts), Parts = 4 * part.Parts });
            }
        }

        return builder.Build();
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

/// <summary>The words that are frequent in some piece, and the length of all the texts.</summary>
internal sealed record FrequentWords(WordCounts Words, long Tokens) : ISummary<FrequentWords>
{
    public FrequentWords Merge(FrequentWords other) => new(Words.Merge(other.Words), Tokens + other.Tokens);
}

internal sealed record FrequentWordsTask : IShardTask<ReadPiece, FrequentWords>
{
    private const int MaxWords = 300;

    public FrequentWords Run(ReadPiece piece, TaskContext context)
    {
        WordCounts all = piece.OpenWords(context), frequent = new();
        long[] tokens = Array.ConvertAll(all.Uses.ToArray(), use => use.Tokens);
        foreach (int word in Enumerable.Range(0, tokens.Length).OrderByDescending(word => tokens[word]).Take(MaxWords))
        {
            frequent.Add(all.Words.Entries[word], all.Uses[word]);
        }

        return new FrequentWords(frequent, tokens.Sum());
    }
}
