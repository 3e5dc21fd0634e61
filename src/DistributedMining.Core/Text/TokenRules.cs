namespace DistributedMining.Core.Text;

/// <summary>What a token is. In text that is already spaced into words, the first three rules keep them.</summary>
internal enum TokenRules
{
    /// <summary>Folded words and emoji. Han, Thai and the like give overlapping pairs of characters.</summary>
    Words,

    /// <summary>The same, but with single characters for pairs, as a shingle joins its tokens itself.</summary>
    ForShingles,

    /// <summary>The same, but any run of such characters is a word.</summary>
    WholeRuns,

    /// <summary>Names and numbers as they are written, and every other visible character by itself.</summary>
    Code,

    /// <summary>What older topic models were fitted with: simple lower case, no emoji, and single Han characters.</summary>
    FirstVersion,

    /// <summary>As <see cref="ForShingles"/>, even in spaced text, so that a passage has the same tokens wherever it stands.</summary>
    ForPassages,
}
