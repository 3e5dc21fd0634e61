using System.Text;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Text;

/// <summary>Words that say nothing of a subject.</summary>
internal sealed class StopWords
{
    private const int FirstHan = 0x3400;

    private readonly TextDictionary[] lists;
    private readonly bool hasTrivial;

    private StopWords(TextDictionary[] lists, bool hasTrivial) => (this.lists, this.hasTrivial) = (lists, hasTrivial);

    /// <summary>These words and no others.</summary>
    public static StopWords Listed(IEnumerable<string> words) => new([Tokens(words)], hasTrivial: false);

    /// <summary>The lists of some of the <see cref="Languages"/>, with single letters and numbers.</summary>
    public static StopWords Of(params string[] languages) => new(Array.ConvertAll(languages, Languages.StopWordsOf), hasTrivial: true);

    /// <summary>Splits words as documents are split, whether those are spaced or not.</summary>
    public static TextDictionary Tokens(IEnumerable<string> words)
    {
        var listed = new TextDictionary();
        foreach (Tokenizer tokens in new Tokenizer[] { new(TokenRules.Words), new(TokenRules.WholeRuns) })
        {
            tokens.Split(Encoding.UTF8.GetBytes(string.Join('\n', words)));
            for (int token = 0; token < tokens.Count; token++)
            {
                listed.Intern(tokens[token]);
            }
        }

        return listed;
    }

    /// <summary>A number, or one letter of an alphabet or of kana. One Han or Hangul character, or one emoji, may mean much.</summary>
    public static bool IsTrivial(ReadOnlySpan<byte> token)
    {
        Rune.DecodeFromUtf8(token, out Rune first, out int length);
        return (length == token.Length && first.Value < FirstHan && Characters.KindOf(first) != CharacterKind.Emoji)
            || !token.ContainsAnyExceptInRange((byte)'0', (byte)'9');
    }

    public bool Contains(ReadOnlySpan<byte> token)
    {
        foreach (TextDictionary list in lists)
        {
            if (list.Find(token) >= 0)
            {
                return true;
            }
        }

        return hasTrivial && IsTrivial(token);
    }
}
