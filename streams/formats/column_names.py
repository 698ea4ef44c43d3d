"""The names that exports commonly give each key of an event, the likeliest first."""

import re
from functools import lru_cache
from unicodedata import normalize

_PEOPLE = ("user", "author", "member", "poster", "sender", "creator", "owner", "customer", "actor", "from")
_OF_A_PERSON = ("name", "username", "login", "handle", "screenname")


def _words(names: str) -> tuple[str, ...]:
    return tuple(names.split())


# Of a ban list, in which "author" or "by" would be the moderator.
BANNED = _words("""
    banneduserid banneduser bannedusername bannedid bannedaccount banuserid suspendeduserid suspendeduser
    blockeduserid blockeduser targetuserid targetuser targetid targetauthor target offender offenderid
""")
BAN_TIMES = _words("""
    bannedat bannedon banned bandate bantime banstart bannedsince banneddate datebanned timebanned
    bancreatedat suspendedat suspendedon suspensiondate blockedat blockedon blockdate
""")
BAN_ENDS = _words("""
    unbannedat liftedat revokedat until banneduntil suspendeduntil suspendedtill blockeduntil expiresat
    expires expiry expiration expirydate expirationdate expireson expireat banexpires banexpiresat banend
    banuntil enddate endsat liftdate
""")
BAN_REASONS = _words("reason banreason userreason suspendreason suspensionreason blockreason grund")
MODERATORS = _words("bannedby bannedbyid suspendedby blockedby moderator moderatorid mod admin adminid by")

# In another tool's table these mean something else: an alias there is a nickname.
CONTRACT_ONLY = ("alias", "ban_id", "also_in")

NAMES: dict[str, tuple[str, ...]] = {
    "account": (
        *_words("account accountid accountname"),
        *(f"{person}id" for person in _PEOPLE),
        *_words("owneruserid posteruserid uid"),
        *_PEOPLE[:-1],
        *_words("username usertext screenname login handle nick nickname by editor contributor"),
        *(person + part for person in _PEOPLE for part in _OF_A_PERSON),
        *_words("reviewerid reviewer commentauthor postauthor from authoremail useremail email"),
        *_words("benutzer autor auteur utilisateur usuario"),
        *_words("commenterid commenter writerid writer authorchannelid"),
        *BANNED[:10],
    ),
    "time": _words(f"""
        time timestamp createdutc createdat created creationdate createdon createdtime createddate
        createtime datecreated eventtime eventtimestamp datetime postedat posted postedon posttime
        postdategmt postdate dateposted commentdategmt commentdate publishedat published sentat submittedat
        timestampms timestamputc createdatutc timeutc dateutc unixtime unixreviewtime revtimestamp epoch ts
        dt when date zeit zeitstempel datum uhrzeit fecha
        dategmt dateunixtime createat createdts tweettime tweetdate publishdate publisheddate publishtime
        timeparsed originserverts dateline dateinserted dateadded insertedat sentdate messagedate
        {" ".join(BAN_TIMES).replace(" banned ", " ")}
    """),
    "id": _words("id eventid commentid messageid revid revisionid tweetid statusid reviewid uuid"),
    "kind": _words("kind eventtype type event action"),
    "text": _words("""
        text body comment content message fulltext commenttext commentbody commentcontent posttext postbody
        postcontent messagetext messagebody bodytext reviewtext review selftext raw msg tweet post summary
        editsummary kommentar nachricht texte commentaire texto comentario
        tweettext contentrendered contentbody contenttext cooked textoriginal textdisplay pagetext
    """),
    "item": _words("""
        item itemid threadid thread topicid topic conversationid linkid pageid page pagetitle movieid movie
        productid product asin businessid bookid articleid article videoid storyid questionid discussionid
        commentpostid postid
    """),
    "section": _words("""
        section sectionid namespace subreddit forum forumid board boardid channel channelid channelname
        category categoryid room
    """),
    "domain": _words("domain site wiki"),
    "reply_to": _words("replyto replytoid inreplyto inreplytouserid inreplytoid parentid parent"),
    "tags": _words("tags tag hashtags"),
    "rating": _words("rating stars starrating overall"),
    "votes": _words("votes score likes likecount upvotes ups points"),
    "size_delta": _words("sizedelta delta sizediff sizechange byteschanged"),
    "item_attributes": _words("itemattributes"),
    "name": (*_words("name displayname"), *(person + part for person in _PEOPLE for part in _OF_A_PERSON)),
    "registered_at": _words("""
        registeredat registered registrationdate signupdate signedupat joinedat joined joindate
        usercreatedat authorcreatedat accountcreatedat accountcreated authorcreatedutc
    """),
    "bot": _words("bot isbot isrobot robot userisbot authorisbot authorbot"),
    **{
        key: (key.replace("_", ""),)
        for key in ("profile", "reason", "until", "verdict", "other", "alert_kind", "reviewer")
    },
    "identifiers": ("identifiers",),  # the contract's own object; its kinds are never guessed
    **{key: (key.replace("_", ""),) for key in CONTRACT_ONLY},
}

_ASIDE = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_PUNCTUATION = re.compile(r"[\W_]+")


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """A column's name without case, punctuation or units.

    >>> folded("Created At (UTC)"), folded("user.id")
    ('createdat', 'userid')
    """
    name = normalize("NFKC", name[:200]).casefold()
    return _PUNCTUATION.sub("", _ASIDE.sub("", name)) or _PUNCTUATION.sub("", name)
