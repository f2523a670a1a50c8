"""The ancillary services. Arrays by product or by service are in the order given here."""

from enum import StrEnum

import numpy as np


class Product(StrEnum):
    """What has a demand curve and a price."""

    REGUP = "REGUP"
    REGDN = "REGDN"
    RRS = "RRS"
    ECRS = "ECRS"
    NSPIN = "NSPIN"


class Service(StrEnum):
    """What a resource is awarded: a product, or one of Responsive Reserve's three kinds."""

    REGUP = "REGUP"
    REGDN = "REGDN"
    PFR = "PFR"
    FFR = "FFR"
    UFR = "UFR"
    ECRS = "ECRS"
    NSPIN = "NSPIN"

    @property
    def product(self) -> Product:
        return Product.__members__.get(self, Product.RRS)

    @property
    def rrs_kind(self) -> str | None:
        return self.value if self.product is Product.RRS else None


PRODUCTS, SERVICES = list(Product), list(Service)
PRODUCT_OF = np.array([PRODUCTS.index(service.product) for service in SERVICES])
