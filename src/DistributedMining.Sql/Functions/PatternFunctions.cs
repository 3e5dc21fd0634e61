using System.Collections.Concurrent;
using System.Text;
using System.Text.RegularExpressions;
using DistributedMining.Sql.Evaluation;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

/// <summary>LIKE, and regular expressions that run in linear time.</summary>
internal static class PatternFunctions
{
    private const DataType Text = DataType.Text;
    private const int MaxCachedPatterns = 64;
    private const int UncountedCharacters = 1 << 20;
    private static readonly ConcurrentDictionary<(string Pattern, bool IgnoreCase), RegularExpression> Compiled = new();

    public static IEnumerable<Function> All() =>
    [
        new("like", [Text, Text, Text], DataType.Boolean, Like),
        ByRow("ilike", [Text, Text, Text], DataType.Boolean, (x, result, i) =>
            result.Set(i, Like(Lower(x[0], i), Lower(x[1], i), x[2].Text(i)))),
        Matching("regexp_matches", [Text, Text], DataType.Boolean, (regex, text, _, result, i) => result.Set(i, regex.IsMatch(text))),
        Of("regexp_matches", (string text, string pattern, string flags) => Compile(pattern, flags).For(text).IsMatch(text)),
        Matching(
            "regexp_full_match", [Text, Text], DataType.Boolean, (regex, text, _, result, i) => result.Set(i, regex.IsMatch(text)),
            isWhole: true),
        Matching("regexp_extract", [Text, Text], Text, (regex, text, _, result, i) => Set(result, i, regex.Match(text))),
        Matching("regexp_extract", [Text, Text, DataType.Integer], Text, (regex, text, x, result, i) =>
            Set(result, i, regex.Match(text).Groups[int.CreateSaturating(x[2].Slots[i])])),
        Of("regexp_replace", (string text, string pattern, string replacement) => Replace(text, pattern, replacement, "")),
        ByRow("regexp_replace", [Text, Text, Text, Text], Text, (x, result, i) =>
            result.Set(i, Replace(x[0].Get<string>(i), x[1].Get<string>(i), x[2].Get<string>(i), x[3].Get<string>(i)))),
    ];

    /// <summary>A function of a text and a pattern, which is looked up only when it differs from the last row's.</summary>
    private static Function Matching(
        string name, DataType[] parameters, DataType type, Action<Regex, string, Values[], Values, int> body, bool isWhole = false) =>
        new(name, parameters, type, (x, result) =>
        {
            (RegularExpression? pattern, long slot) = (null, 0);
            for (int i = 0; i < result.Count; i++)
            {
                if (!result.IsNull(i))
                {
                    pattern = pattern is not null && slot == x[1].Slots[i] ? pattern
                        : Compile(isWhole ? $@"\A(?:{x[1].Get<string>(i)})\z" : x[1].Get<string>(i));
                    (slot, string text) = (x[1].Slots[i], x[0].Get<string>(i));
                    body(pattern.For(text), text, x, result, i);
                }
            }
        });

    private static void Set(Values result, int i, Capture found) =>
        Encoding.UTF8.GetBytes(found.ValueSpan, result.ReserveText(i, Encoding.UTF8.GetByteCount(found.ValueSpan)));

    /// <summary>A constant pattern whose only wildcard is % is a search for its pieces in turn.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Like(Values[] x, Values result)
    {
        ReadOnlySpan<byte> pattern = x[1].Text(0), buffer = x[0].TextBuffer;
        bool isPlain = !x[1].Slots.ContainsAnyExcept(x[1].Slots[0]) && x[2].TextBytes == 0 && pattern.Contains((byte)'%')
            && !pattern.Contains((byte)'_');
        byte[][] pieces = isPlain ? [.. x[1].Get<string>(0).Split('%').Select(Encoding.UTF8.GetBytes)] : [];
        ReadOnlySpan<long> texts = x[0].Slots;
        Span<long> output = result.Output;
        for (int i = 0; i < output.Length; i++)
        {
            ReadOnlySpan<byte> text = Values.TextIn(buffer, texts[i]);
            output[i] = !result.IsNull(i) && (isPlain ? HasPieces(text, pieces) : Like(text, x[1].Text(i), x[2].Text(i))) ? 1 : 0;
        }
    }

    /// <summary>The first piece must begin the text, and the last must end it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasPieces(ReadOnlySpan<byte> text, byte[][] pieces)
    {
        (byte[] first, byte[] last) = (pieces[0], pieces[^1]);
        if (text.Length < first.Length + last.Length || (first.Length > 0 && !text.StartsWith(first))
            || (last.Length > 0 && !text.EndsWith(last)))
        {
            return false;
        }

        text = text[first.Length..^last.Length];
        for (int piece = 1; piece < pieces.Length - 1; piece++)
        {
            int at = text.IndexOf(pieces[piece]);
            if (at < 0)
            {
                return false;
            }

            text = text[(at + pieces[piece].Length)..];
        }

        return true;
    }

    private static byte[] Lower(Values texts, int i) => Encoding.UTF8.GetBytes(TextFunctions.Lower(texts.Get<string>(i)));

    /// <summary>After a mismatch only the last % is retried, which is enough, and bounds the work by text times pattern.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Like(ReadOnlySpan<byte> text, ReadOnlySpan<byte> pattern, ReadOnlySpan<byte> escapes)
    {
        int escape = escapes.Length switch
        {
            0 =>
            -1,
            1 => escapes[0],
            _ => throw new BadValueException("ESCAPE takes one ASCII character.")
        };
        int t = 0, p = 0, retryText = 0, retryPattern = -1;
        while (t < text.Length || p < pattern.Length)
        {
            int symbol = p < pattern.Length ? pattern[p] : -2, width = symbol == escape ? 2 : 1;
            if (p + width > pattern.Length && width == 2)
            {
                throw new BadValueException("A LIKE pattern must not end with its escape character.");
            }

            if (symbol == '%' && width == 1)
            {
                (retryPattern, retryText) = (++p, t);
                if (p == pattern.Length)
                {
                    return true;
                }
            }
            else if (t < text.Length && symbol == '_' && width == 1)
            {
                (t, p) = (NextCharacter(text, t), p + 1);
            }
            else if (t < text.Length && symbol >= 0 && text[t] == pattern[p + width - 1])
            {
                (t, p) = (t + 1, p + width);
            }
            else if (retryPattern < 0 || t == text.Length)
            {
                return false;
            }
            else
            {
                (t, p) = (NextCharacter(text, retryText), retryPattern);
                if (pattern[p] != '_' && pattern[p] != escape)
                {
                    t = text[t..].IndexOf(pattern[p]) is int ahead and >= 0 ? t + ahead : text.Length;
                }

                retryText = t;
            }
        }

        return true;
    }

    private static int NextCharacter(ReadOnlySpan<byte> text, int offset)
    {
        do
        {
            offset++;
        }
        while (offset < text.Length && TextFunctions.IsContinuation(text[offset]));
        return offset;
    }

    private static string Replace(string text, string pattern, string replacement, string flags)
    {
        string substitution = Compile(@"\\[0-9\\]|\$").For(replacement).Replace(
            replacement, part => part.Value switch { "$" => "$$", @"\\" => @"\", var group => $"${{{group[1]}}}" });
        Regex regex = Compile(pattern, flags).For(text);
        int times = flags.Contains('g', StringComparison.Ordinal) ? -1 : 1;
        if ((text.Length + 1L) * (replacement.Length + 1) <= UncountedCharacters)
        {
            return regex.Replace(text, substitution, times);
        }

        // Each reference to a group may repeat the whole match.
        long length = text.Length, references = replacement.Count('\\');
        return regex.Replace(
            text,
            match =>
            {
                ExpressionMemory.UseBriefly(3 * sizeof(char) * (length + replacement.Length + (references * match.Length)));
                string fresh = match.Result(substitution);
                length = TextFunctions.Bounded(length + fresh.Length - match.Length);
                return fresh;
            },
            times);
    }

    private static RegularExpression Compile(string pattern, string flags = "")
    {
        if (flags.AsSpan().ContainsAnyExcept("gic"))
        {
            throw new BadValueException($"'{Conversions.Shorten(flags)}' are not options of a regular expression. Choose from g, i and c.");
        }

        bool ignoreCase = flags.Contains('i', StringComparison.Ordinal);
        if (Compiled.TryGetValue((pattern, ignoreCase), out RegularExpression? known))
        {
            return known;
        }

        if (Compiled.Count >= MaxCachedPatterns)
        {
            Compiled.Clear();
        }

        try
        {
            return Compiled[(pattern, ignoreCase)] = new RegularExpression(pattern, ignoreCase);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw new BadValueException($"'{Conversions.Shorten(pattern)}' is not a usable regular expression: {error.Message}");
        }
    }
}
