"""What a column's header says about it, in English and the larger European languages.

Other scripts are matched as `anyascii` spells them. A header that is not known says nothing.
"""

import re
from typing import Literal

from anyascii import anyascii

Topic = Literal["address", "circumstance", "key", "trait", "credit", "name", "entity"]

# The first topic that has a word of the header is its topic, so "city name" is an address.
_TOPICS: dict[Topic, str] = {
    "address": """
        address addr street road city town locality suburb district county state province region
        country zip zipcode postcode postal adresse anschrift strasse hausnummer plz postleitzahl
        ort wohnort stadt land rue ville commune pays departement direccion domicilio calle ciudad
        municipio provincia pais indirizzo citta comune endereco rua cidade bairro cep adres straat
        plaats woonplaats gemeente ulica miasto gorod ulitsa dizhi chengshi municipality village
    """,
    # What surrounds an entity, or happens to it.
    "circumstance": """
        employer position job occupation profession role roles party team owner operator parent
        manager department dept category categories sector industry status segment tags keywords
        genre venue journal publisher album series brand manufacturer maker note notes comment
        comments remarks url website web homepage price cost balance created updated modified
        arbeitgeber beruf abteilung kategorie branche marke hersteller preis bemerkung employeur
        poste categorie marque prix cargo puesto categoria marca precio prezzo preco
    """,
    "key": """
        id identifier key ssn nino passport vat tax ein tin lei duns iban isbn issn doi ean upc
        gtin barcode sku mpn serial vin ustid steuernummer siret siren nif cif dni cpf cnpj kvk bsn
        inn nip pesel
    """,
    "trait": """
        sex gender birth born birthplace dob colour color size geschlecht geburtsort farbe sexe
        naissance couleur sexo nacimiento sesso nascita geslacht
    """,
    # Who made the entity, which is mostly a work.
    "credit": """
        author authors artist artists director directors writer writers editor editors composer
        cast creator inventor autor autoren auteur auteurs autore kunstler regisseur
    """,
    "entity": """
        title company firm organisation organization org business institution affiliation school
        site store shop plant facility product item article customer client contact supplier vendor
        payee payer merchant member employee patient student candidate applicant titel firma
        unternehmen kunde lieferant produkt artikel ansprechpartner titre societe entreprise
        raison produit fournisseur titulo empresa razon producto cliente proveedor contacto titolo
        azienda ragione prodotto produto bedrijf klant kompaniya gongsi biaoti
    """,
    "name": """
        name names label person bezeichnung nom libelle personne nombre persona nome pessoa naam
        navn namn nimi nazwa nazvanie naimenovanie imya fio xingming mingcheng
    """,
}
_WORDS = {topic: frozenset(words.split()) for topic, words in _TOPICS.items()}
_DWELLING = frozenset(["house", "flat", "apartment", "apt", "suite", "building", "huisnummer"])
_OF_ANY_ADDRESS = frozenset(["line", "post", "code", "no", "nr", "number", "name", "or", "#"])
# A part of a person's name.
_NAME_PART = re.compile(
    r"\b(?:(?:first|given|christian|fore|middle|last|family|sur|maiden|nick|full|f|l|vor|nach"
    r"|familien) ?names?|first|last|middle|initials?|suffix|prenoms?|nom|nombres?|apellidos?"
    r"|(?:cog|sobre)?nome|(?:voor|achter)naam|tussenvoegsel|imie|nazwisko|imya|familiya"
    r"|otchestvo)\b"
)


def header_words(name: str) -> str:
    """In lower case, with a space between words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", anyascii(name)).lower()
    return " ".join(re.findall(r"[a-z]+|\d+|#", spaced))


def topic_of(column: str) -> Topic | None:
    header = header_words(column)
    words = {*header.split(), header.replace(" ", "")}
    if name_part_owner(column) == "":
        return "name"
    # Compounds, as "Firmenname" and "companyname" are.
    words |= {part for word in words for part in re.split("(?<=..)(name|naam)$", word)}
    topic = next((topic for topic, known in _WORDS.items() if words & known), None)
    # The name of something, as in "utility name", says as much as a word for that thing would.
    return "entity" if topic == "name" and not words <= _WORDS["name"] else topic


def address_owner(column: str) -> str | None:
    """If it is a part of an address, the rest of the header: "billing" of "billing town"."""
    words = header_words(column).split()
    if topic_of(column) != "address" and _DWELLING.isdisjoint(words):
        return None
    known = _WORDS["address"] | _DWELLING | _OF_ANY_ADDRESS
    return " ".join(word for word in words if word not in known and not word.isdigit())


def name_part_owner(column: str) -> str | None:
    """If it is a part of a person's name, the rest of the header: "spouse" of "spouse surname"."""
    rest, found = _NAME_PART.subn("", header_words(column))
    return re.sub(r"[\d ]+", " ", rest).strip() if found else None
