using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace DistributedMining.Core.Text;

internal enum CharacterKind : byte
{
    Separator,

    /// <summary>A letter or digit that joins its neighbours in a word.</summary>
    Word,

    /// <summary>A combining mark, which continues a word but starts none: an emoji's variation selector is no token.</summary>
    Mark,

    /// <summary>A character of a script written without spaces, which is a token by itself.</summary>
    Solo,
}

/// <summary>A character's lower case and what else the tokeniser needs to know of it, in one word.</summary>
/// <param name="Utf8">The lower case, with its first byte lowest.</param>
/// <param name="Length">Of that; 0 for a character that is not yet described.</param>
/// <param name="Kind">Its kind.</param>
/// <param name="IsSettled">Whether NFKC leaves it alone, whatever settled characters surround it.</param>
[StructLayout(LayoutKind.Sequential, Size = sizeof(long))]
internal readonly record struct Folding(uint Utf8, byte Length, CharacterKind Kind, bool IsSettled);

/// <summary>What the tokeniser needs to know of each code point.</summary>
internal static class Characters
{
    private static readonly (int First, int Last)[] Unspaced =
    [
        (0x0E00, 0x0EFF), // Thai, Lao
        (0x1000, 0x109F), (0xA9E0, 0xA9FF), (0xAA60, 0xAA7F), // Myanmar
        (0x1780, 0x17FF), // Khmer
        (0x3040, 0x30FF), (0x31F0, 0x31FF), (0x1AFF0, 0x1B16F), // kana
        (0x3005, 0x3007), (0x3021, 0x3029), (0x3038, 0x303B), (0x3400, 0x9FFF), (0xF900, 0xFAFF), (0x20000, 0x3FFFF), // Han
    ];

    // Filled as characters are met, each in one write. Threads that race write the same value.
    private static readonly long[] BasicPlane = new long[0x10000];

    public static CharacterKind KindOf(Rune character) => Describe(character.Value).Kind;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Folding Describe(int codePoint) =>
        Unsafe.BitCast<long, Folding>(codePoint < 0x10000 && BasicPlane[codePoint] is not 0 and long known ? known : Learn(codePoint));

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static long Learn(int codePoint)
    {
        var character = new Rune(codePoint);
        UnicodeCategory category = Rune.GetUnicodeCategory(character);
        bool isMark = category is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark or UnicodeCategory.EnclosingMark;

        // In the basic plane, only marks and Hangul's letters combine with what precedes them. One that is unknown here may be a mark.
        bool isSettled = character.IsBmp && !isMark && category != UnicodeCategory.OtherNotAssigned && codePoint >> 8 != 0x11
            && character.ToString().IsNormalized(NormalizationForm.FormKC);
        Span<byte> lower = stackalloc byte[sizeof(uint)];
        int length = new Rune(Lower(character)).EncodeToUtf8(lower);
        var folding = new Folding(MemoryMarshal.Read<uint>(lower), (byte)length, Classify(character, isMark), isSettled);
        long entry = Unsafe.BitCast<Folding, long>(folding);
        if (character.IsBmp)
        {
            BasicPlane[codePoint] = entry;
        }

        return entry;
    }

    private static int Lower(Rune character) => character.Value switch
    {
        'ς' => 'σ', // Both are the lower case of Σ.
        'İ' => 'i', // The invariant culture leaves it as it is.
        _ => Rune.ToLowerInvariant(character).Value,
    };

    private static CharacterKind Classify(Rune character, bool isMark) =>
        !isMark && !Rune.IsLetter(character) && !Rune.IsNumber(character) ? CharacterKind.Separator
        : Unspaced.Any(range => range.First <= character.Value && character.Value <= range.Last) ? CharacterKind.Solo
        : isMark ? CharacterKind.Mark
        : CharacterKind.Word;
}
